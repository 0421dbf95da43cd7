"""The check of a real robot."""

from __future__ import annotations

import time
from collections.abc import Collection, Hashable, Iterator

from rclpy.node import Node

from robustcoord_ros.nodes.common.message_classes import short_name
from robustcoord_ros.nodes.doctor import graph
from robustcoord_ros.nodes.doctor.check import Check, Setting
from robustcoord_ros.nodes.doctor.finding import Finding, Level
from robustcoord_ros.nodes.doctor.frames import Sighting
from robustcoord_ros.nodes.doctor.poses import Poses
from robustcoord_ros.nodes.robot.command_checks import (
    caution,
    chosen_type,
    driver_trouble,
    missing_watchdog,
)
from robustcoord_ros.nodes.robot.command_topic import CommandTopic, Endpoint
from robustcoord_ros.nodes.robot.command_types import PACKAGES, command_class
from robustcoord_ros.nodes.robot.other_publishers import OtherPublishers
from robustcoord_ros.nodes.robot.pose_input import PoseInput
from robustcoord_ros.nodes.robot.pose_messages import NAMED_BODIES, ODOMETRY, ONE_BODY
from robustcoord_ros.robots.odometry import Reading

_SURVEY_EVERY = 0.25  # real seconds
_NAMED_WITHIN = 3.0  # real seconds, for which a publisher without a name may be an adapter


class RobotCheck(Check):
    """It subscribes to the commands only if they have publishers, none of which is an adapter."""

    def __init__(self, node: Node, setting: Setting, number: int) -> None:
        super().__init__(node, setting, number)
        assert self.agent.robot
        self._robot = robot = self.agent.robot
        error = self.agent.machine.sensor.error.tolist()
        self._input = source = PoseInput(node, robot, self._take, error)
        self._poses = Poses(setting.scenario, number, source, setting.start_from, setting.sim_time)
        self.commands = node.resolve_topic_name(robot.cmd_vel)
        measurement = node.resolve_topic_name("measurement")
        self._topic = CommandTopic(node, self.commands, source.topic, measurement)
        self._subscribers = self._topic.subscribers()
        self._publishers: list[Endpoint] = []
        self._others = OtherPublishers(node, self.commands)
        self._rejected_at_first = 0
        self._in_use = False
        self._rivalry: str | None = None
        self._surveyed_at = self._all_named_at = time.monotonic()

    @property
    def topics(self) -> set[str]:
        return {self._input.topic, self._input.origin, self.commands}

    @property
    def heard(self) -> bool:
        return bool(self._poses.arrivals) and not self._input.doubt

    @property
    def connected(self) -> bool:
        subscribers = self._subscribers
        return bool(subscribers.drivers) and not missing_watchdog(self.commands, subscribers)

    @property
    def discovered(self) -> Hashable:
        return super().discovered, len(self._publishers), self._others.listening

    def _take(self, reading: Reading) -> None:
        if not self._poses.arrivals:  # until then, a chain of tf may be incomplete
            self._rejected_at_first = self._input.rejected
        if not self._poses.pose:
            self._input.accept_correction()
        self._poses.take(reading, self.now(), self._input.odometry)

    def review(self) -> None:
        if not (self._in_use and self._robot.localiser):  # it would be asked for an estimate
            self._input.review()
        self._poses.review(self.now())
        self._rivalry = self._rivalry or self._others.trouble
        if (now := time.monotonic()) - self._surveyed_at < _SURVEY_EVERY:
            return
        self._surveyed_at = now
        self._subscribers = self._topic.subscribers()
        kind = chosen_type(self._robot, self._subscribers)
        self._publishers = publishers = self._topic.publishers()
        if known := all(each.node for each in publishers):
            self._all_named_at = now
        known |= now - self._all_named_at > _NAMED_WITHIN
        self._in_use = bool(self.adapters())
        if self._in_use:
            self._others.close()
        elif known and kind and command_class(kind):
            self._others.review(publishers, kind)

    def sighting(self) -> Sighting | None:
        pose = self._poses.pose
        if not pose or self._in_use:
            return None
        return Sighting(self.number, self._robot, self._input.origin, self._frame, pose)

    @property
    def _frame(self) -> str:
        return self._input.frame or ""

    def findings(self, taken: Collection[str]) -> Iterator[Finding]:
        in_use = self.in_use()
        if self.heard or not (in_use and self._robot.localiser):
            yield self._pose_finding(taken)
        if self.heard:
            yield from self._poses.timing_findings(self.now())
        if in_use:
            yield in_use
            return
        if self.heard:
            yield self._poses.start_finding()
            yield self._poses.rest_finding()
        yield self._driver_finding(taken)
        yield from self._rival_findings()

    def _pose_finding(self, taken: Collection[str]) -> Finding:
        source = self._input
        topic = source.topic
        robot = self._robot
        rejected = source.rejected - self._rejected_at_first
        if not self._poses.arrivals or (rejected and self._poses.silent(self.now())):
            fitting = NAMED_BODIES if robot.body else ONE_BODY if robot.mocap else (ODOMETRY,)
            names = [short_name(name) for name in fitting]
            return graph.silence(self.node, "pose", topic, source.why_silent(), names, taken)
        sources = graph.publishers(self.node, topic)
        types = graph.types_on(self.node, topic)
        frame = f"in the frame `{self._frame}`" if self._frame else "with no frame_id"
        detail = f"{topic} brings {' and '.join(types)} from {graph.named(sources)}, {frame}"
        level: Level = "ok"
        if source.doubt:
            level = "fail"
            detail = source.doubt
        elif len(sources) > 1 and not robot.body:
            level = "fail"
            detail += f"; with {len(sources)} publishers a pose may be another robot's, so end one"
        elif rejected:
            level = "warn"
            detail += f"; {rejected} of its messages held no usable pose; check the sensor"
        figures = {
            "publishers": sources,
            "types": types,
            "frame": self._frame,
            "rejected": rejected,
        }
        return Finding("pose", level, detail, topic, figures)

    def _driver_finding(self, taken: Collection[str]) -> Finding:
        topic = self.commands
        subscribers = self._subscribers
        kind = chosen_type(self._robot, subscribers)
        trouble = driver_trouble(topic, self._robot, subscribers, kind)
        trouble = trouble or missing_watchdog(topic, subscribers)
        drivers = sorted(each.node for each in subscribers.drivers)
        watchdog = bool(subscribers.watchdogs)
        warning = caution(topic, self._robot, subscribers)
        level: Level = "fail" if trouble else "warn" if warning else "ok"
        detail = trouble or warning or f"{graph.named(drivers)} takes {kind} on {topic}"
        guess = None if drivers else graph.nearest(self.node, topic, PACKAGES, {topic, *taken})
        if guess:
            detail += f"; did you mean {guess}?"
        elif watchdog and level == "ok":
            detail += ", and has a watchdog"
        figures = {"drivers": drivers, "type": kind, "watchdog": watchdog, "nearest": guess}
        return Finding("commands", level, detail, topic, figures)

    def _rival_findings(self) -> Iterator[Finding]:
        topic = self.commands
        others = sorted(each.node for each in self._publishers if not each.is_watchdog)
        figures = {"publishers": others, "sending": bool(self._rivalry)}
        if self._rivalry:
            yield Finding("rivals", "fail", self._rivalry, topic, figures)
        elif others:
            idle = ", and no command was heard" if self._others.listening else ""
            detail = (
                f"{topic} is also published by {graph.named(others)}{idle}; a run is held whenever "
                "another node sends a command, so end that node or keep it idle"
            )
            yield Finding("rivals", "warn", detail, topic, figures)
