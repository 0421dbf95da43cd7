"""Whether the robots whose poses come in the fleet's frame agree about that frame."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from robustcoord_ros.errors import some
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.doctor.finding import Finding, Level

_AT_ITS_POSE = 0.2  # metres, for a robot that was placed by hand


class Sighting(NamedTuple):
    agent: int
    robot: Robot
    topic: str
    frame: str
    pose: tuple[float, ...]


def frame_findings(sightings: Sequence[Sighting]) -> Iterator[Finding]:
    located = [each for each in sightings if each.robot.located]
    frames = {each.agent: each.frame.lstrip("/") for each in located if each.frame}
    if len(set(frames.values())) > 1:
        # Two names are harmless if they are one frame, as they must be if all stand as declared.
        miss = max(math.dist(each.pose[:-1], each.robot.pose[:-1]) for each in located)
        level: Level = "warn" if miss <= _AT_ITS_POSE else "fail"
        first = {each.frame: each for each in reversed(located) if each.frame}
        names = [f"`{name}` (agent {each.agent}, {each.topic})" for name, each in first.items()]
        detail = (
            f"poses that must share the fleet's frame are in {some(sorted(names))}, and up to "
            f"{miss:.2f} m from their `pose`; publish them all in one frame"
        )
        yield Finding("frames", level, detail, None, {"frames": frames, "from_declared": miss})
    for a, b in combinations(sightings, 2):
        radii = a.robot.radius, b.robot.radius
        if not (radii[0] and radii[1]):
            continue
        distance = math.dist(a.pose[:-1], b.pose[:-1])
        if distance < (needed := radii[0] + radii[1]):
            detail = (
                f"by {a.topic} and {b.topic} its centre is {distance:.2f} m from that of agent "
                f"{b.agent}, and their radii need {needed:.2f} m; move them apart, or check that "
                "each topic follows its own robot"
            )
            figures = {"other": b.agent, "distance": distance}
            yield Finding("frames", "fail", detail, a.topic, figures, a.agent)
