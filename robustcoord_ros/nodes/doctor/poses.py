"""What a robot's adapter would make of its poses before a start. It needs no ROS."""

from __future__ import annotations

import errno
import math
import os
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.nodes.doctor.arrivals import Arrivals, Limits
from robustcoord_ros.nodes.doctor.finding import Finding, Level
from robustcoord_ros.nodes.robot.pose_memory import PoseMemory
from robustcoord_ros.nodes.robot.pose_source import PoseSource
from robustcoord_ros.robots.odometry import Frame, Reading
from robustcoord_ros.robots.standstill import WINDOW, Standstill
from robustcoord_ros.robots.start_pose import LastSeen, Start, same_pose, show
from robustcoord_ros.robots.timing import Timing

_ROUNDING = 1e-6  # metres


class Source(Protocol):
    """The part of `PoseInput` that says where the poses come from."""

    topic: str
    origin: str
    key: str

    def publisher(self) -> str: ...


class _ReadOnlyMemory(PoseMemory):
    def save(self, seen: LastSeen) -> None:
        """Writes nothing, and fails where writing would."""
        nearest = next(each for each in (self.path, *self.path.parents) if os.path.exists(each))
        if nearest != self.path and not nearest.is_dir():
            raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR))
        if not os.access(nearest, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))


class Poses:
    """A robot's readings, as its adapter's own classes judge them."""

    def __init__(
        self,
        scenario: Scenario,
        number: int,
        source: Source,
        start_from: str = "",
        sim_time: bool = False,
    ) -> None:
        agent = scenario.agents[number - 1]
        assert agent.robot
        self._robot = robot = agent.robot
        self._topic = topic = source.topic
        self._bound = agent.machine.sensor.error
        error = math.hypot(*self._bound)
        base = agent.machine.base
        self._timeout = timeout = scenario.safety.command_timeout
        delay = scenario.robot_delay if base else scenario.design.delay
        limits = Limits(timeout, delay, bool(base and base.radius is not None))
        self._timing = Timing(topic, limits.oldest, timeout, sim_time)
        self._arena = scenario.workspace.arena if base else None
        robots = {i: each.robot for i, each in enumerate(scenario.agents, 1) if i != number}
        others = {i: each.pose[:-1] for i, each in robots.items() if each}
        start = Start(start_from, others, self._arena, error)
        frame = Frame(robot, agent.period or scenario.period, timeout, error)
        memory = _ReadOnlyMemory(source.key)
        self._source = PoseSource(
            robot, source.origin, frame, start, None, memory, source.publisher
        )
        self._standstill = Standstill(error, robot.heading_error, driven=True)
        self._standstill.note_command(False, -math.inf)
        self._seen: list[tuple[float, ...]] = []  # in the driver's frame
        self._jumps = 0
        self._heard_at = -math.inf
        self.arrivals = Arrivals(topic, limits, sim_time)

    @property
    def pose(self) -> tuple[float, ...] | None:
        """In the fleet's frame, if a run would believe it."""
        return self._source.pose if self._source.known else None

    def take(self, reading: Reading, now: float, odometry: Reading | None = None) -> None:
        """`odometry` is the reading without a localiser's correction."""
        self._heard_at = now
        self._timing.take(reading, now)
        self.arrivals.take(now, self._timing.age(now), reading.stamp, reading.lag)
        self._jumps += self._source.take(reading, now, (0.0, 0.0))
        motion = odometry or reading
        x, y, heading = motion.pose
        self._seen.append((x, y, motion.height, heading))
        self._standstill.note_pose(self._seen[-1], now)

    def silent(self, now: float) -> bool:
        return now - self._heard_at > self._timeout

    def review(self, now: float) -> None:
        self._timing.review(now)

    def timing_findings(self, now: float) -> Iterator[Finding]:
        timing = self._timing
        fault = timing.fault
        pace = timing.wrong_pace if fault else None
        if pace is None:  # otherwise an age means nothing
            yield self.arrivals.age_finding(now, fault)
        yield self.arrivals.clock_finding(timing.other_clock, pace, timing.may_be_late)

    def start_finding(self) -> Finding:
        source = self._source
        topic = self._topic
        if source.doubt or not source.known:
            unknown = f"the publisher of {topic} is not discovered, so the robot is held; try again"
            return Finding("start", "fail", source.doubt or unknown, topic, {"pose": None})
        pose = source.pose
        miss = math.dist(pose[:-1], self._robot.pose[:-1])
        heading = math.degrees(math.remainder(pose[-1], math.tau))
        verb = "stands" if self._robot.located else "is taken to stand"
        detail = f"by {topic} it {verb} at {show(pose)} with the heading {heading:.0f}°"
        if not same_pose(pose, self._robot.pose):
            detail += f", {miss:.2f} m from its `pose`"
        level: Level = "ok"
        centre = np.array(pose[:-1])
        if source.assumption:
            level = "warn"
            detail = f"{source.assumption}; put it there if it is not"
        elif self._arena and (outside := math.dist(centre, self._arena.clip(centre))):
            level = "fail"
            detail += f", and {outside:.2f} m outside the arena; move it, or check the origin"
        return Finding("start", level, detail, topic, {"pose": pose, "from_declared": miss})

    def rest_finding(self) -> Finding:
        topic = self._topic
        seen = np.array(self._seen)
        seen[:, 3] = np.unwrap(seen[:, 3])
        part = max(len(seen) // 4, 1)
        early, late = (tuple(each.mean(axis=0)) for each in (seen[:part], seen[-part:]))
        moved = math.dist(early[:3], late[:3])
        turned = abs(late[3] - early[3])
        scatter = np.ptp(seen[:, : len(self._bound)], axis=0) / 2
        figures = {"moved": moved, "turned": turned, "scatter": scatter.max(), "jumps": self._jumps}
        detail = f"the poses on {topic} stand still, within {1e3 * scatter.max():.2g} mm"
        level: Level = "ok"
        noisy = (scatter > self._bound + _ROUNDING).any()
        unsettled = self.arrivals.span > 2 * WINDOW and not self._standstill.confirmed
        restless: Level = "warn" if self._robot.flies else "fail"  # a drone hovers
        if self._jumps:
            level = "fail"
            detail = (
                f"the poses on {topic} jumped {self._jumps} times while nothing drove the robot; "
                "check that they have one source, and are in metres"
            )
        elif not same_pose(early, late) and (
            noisy or unsettled or not same_pose(early[3:], late[3:])
        ):
            level = restless
            detail = (
                f"the poses on {topic} moved by {moved:.2f} m and {math.degrees(turned):.0f}°; "
                "stop whatever drives the robot, or if it stands, check its sensor"
            )
        elif unsettled:
            level = restless
            detail = (
                f"the poses on {topic} scatter by ±{scatter.max():.2g} m and "
                f"±{math.degrees(np.ptp(seen[:, 3]) / 2):.2g}°, so no stop could be confirmed; "
                "raise `sensor.noise` and `robot.heading_error` above these, or filter the poses"
            )
        elif noisy:
            level = "warn"
            detail = (
                f"the poses on {topic} scatter by ±{scatter.max():.2g} m, which is more than the "
                f"{self._bound.max():g} m that the proof covers; raise `sensor.noise` above it"
            )
        return Finding("rest", level, detail, topic, figures)
