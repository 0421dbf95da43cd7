"""Where the last run left a robot, kept in the user's state directory."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from urllib.parse import quote

from robustcoord_ros.robots.start_pose import LastSeen

_SIZE = 1024  # bytes


class PoseMemory:
    """One file for each topic of poses in each ROS domain.

    It is overwritten in place, since replacing it would make the loop wait for the disk.
    """

    def __init__(self, topic: str) -> None:
        state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        domain = quote(os.environ.get("ROS_DOMAIN_ID") or "0", safe="")
        name = topic.strip("/").replace("/", ".")
        self.path = Path(state, "robustcoord", "robots", f"domain_{domain}", f"{name}.json")

    def load(self) -> LastSeen | None:
        """None if there is no file. Raises ValueError for one that cannot be used."""
        try:
            given = LastSeen(**json.loads(self.path.read_bytes()))
            anchor, declared, pose = (
                tuple(map(float, part)) for part in (given.anchor, given.declared, given.pose)
            )
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, TypeError) as error:
            raise ValueError(error) from None
        whole = len(anchor) == 4 and len(pose) == len(declared) in (3, 4)
        if not (whole and all(map(math.isfinite, anchor + declared + pose))):
            raise ValueError("not a pose")
        flags = bool(given.moving), bool(given.lost)
        return LastSeen(str(given.publisher), list(anchor), declared, pose, *flags)

    def save(self, seen: LastSeen) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with open(os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as file:
            file.write(json.dumps(seen._asdict()).encode().ljust(_SIZE))
