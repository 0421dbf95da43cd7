"""What a user may choose about a run, apart from the scenario."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from pathlib import Path

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.field import Field
from robustcoord_ros.model.graph import read_agent_number


@dataclass(frozen=True)
class RunOptions:
    out: Path | None = None
    duration: float | None = None  # None: until interrupted, or the scenario's in lockstep
    lockstep: bool = False
    agents: str = ""  # this host's share, such as 1,2,5-8; empty for all
    namespace: str = ""
    discovery: str | None = None
    agents_per_process: int | None = None


def read_share(text: str, count: int) -> list[int]:
    """The agent numbers in a list such as 1,2,5-8."""
    numbers: set[int] = set()
    for part in text.strip("[] ").split(",") if text else [f"1-{count}"]:
        if not (match := re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", part)):
            raise InputError(f"agents: expected numbers and ranges such as 1,2,5-8, found {text!r}")
        ends = (match[1], match[2] or match[1])
        first, last = sorted(read_agent_number(Field(end, "agents"), count) for end in ends)
        numbers.update(range(first, last + 1))
    return sorted(numbers)


def read_namespace(text: str) -> str:
    """A fleet's namespace with a leading slash and no trailing one; empty for the root."""
    name = text.strip("/")
    if name and not re.fullmatch(r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise InputError(
            f"namespace: {text!r} is not a ROS name; use letters, digits and underscores, "
            "beginning with a letter"
        )
    if re.search(r"(^|/)agent_\d+$", name):
        raise InputError(f"namespace: {text!r} is an agent's name; choose another for the fleet")
    return f"/{name}" if name else ""


def choose_folder(out: Path | None, scenario_name: str, products: tuple[str, ...]) -> Path:
    """`out` if none of `products` is in it yet, or else a new folder under runs/."""
    if out is None:
        stem = re.sub(r"[^\w-]+", "_", scenario_name)[:60] + time.strftime("-%Y%m%d-%H%M%S")
        for attempt in range(1, 1000):
            out = Path("runs", stem + f"-{attempt}" * (attempt > 1))
            try:
                out.mkdir(parents=True)
                break
            except FileExistsError:
                continue
    assert out is not None
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file; choose a folder for the output")
    for name in products:
        if (out / name).exists():
            raise InputError(f"{out / name}: exists and is not overwritten; choose another folder")
    return out.resolve()
