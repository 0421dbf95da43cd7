"""What the fleet benchmarks share. They borrow the tests' way of starting real processes."""

from __future__ import annotations

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from support import fleet, scenarios

__all__ = ["fleet", "quiet", "scenarios", "seconds", "table"]


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Keep the processes' logs out of the results."""
    with contextlib.redirect_stdout(io.StringIO()):
        yield


def seconds(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def table(header: list[str], rows: list[list[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)
