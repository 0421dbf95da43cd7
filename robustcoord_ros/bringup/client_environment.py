"""The variables for a short-lived ROS process that talks to a running fleet."""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from robustcoord_ros.bringup.environment import node_environment, write_dds_profile


@contextlib.contextmanager
def client_environment(discovery: str | None) -> Iterator[dict[str, str]]:
    """With the nodes' own profile it finds them sooner. On a full disk it does without."""
    added = node_environment(discovery)
    with contextlib.ExitStack() as files:
        with contextlib.suppress(OSError):
            folder = files.enter_context(tempfile.TemporaryDirectory())
            added |= write_dds_profile(added, Path(folder, "fastdds.xml"))
        yield added
