"""Robots of which the user has said that they stand still, and where."""

from __future__ import annotations

from typing import NamedTuple


class Parked(NamedTuple):
    """A ball that holds the whole body of the robot of `agent`, with all uncertainty."""

    agent: int
    centre: tuple[float, ...]
    radius: float
