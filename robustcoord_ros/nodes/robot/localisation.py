"""Where an adapter believes its robot to be, how old that belief is, and why it may be in doubt."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.robot import START_FROM, Robot
from robustcoord_ros.nodes.plant.plant_node import PlantNode
from robustcoord_ros.nodes.robot.pose_input import PoseInput
from robustcoord_ros.nodes.robot.pose_memory import PoseMemory
from robustcoord_ros.nodes.robot.pose_source import PoseSource
from robustcoord_ros.robots.odometry import Frame, Reading, anchored
from robustcoord_ros.robots.start_pose import Start
from robustcoord_ros.robots.timing import Timing


class Localisation:
    """A pose may be `oldest` seconds old. After each reading, `on_motion` gets it without any
    localiser's correction, and is told whether it jumped."""

    def __init__(
        self,
        node: PlantNode,
        robot: Robot,
        store: Path | None,
        arena: Box | None,
        oldest: float,
        on_motion: Callable[[Reading, bool], None],
    ) -> None:
        self._node = node
        self._robot = robot
        self._on_motion = on_motion
        self._timeout = timeout = node.safety.command_timeout
        self.input = PoseInput(node, robot, self._take, node.machine.sensor.error.tolist())
        self.timing = Timing(self.input.topic, oldest, timeout, bool(node.host.simulator))
        start = _start(node, robot, arena)
        frame = Frame(robot, node.period, timeout, start.error)
        memory = None if robot.simulated else PoseMemory(self.input.key)
        self._source = PoseSource(
            robot, self.input.origin, frame, start, store, memory, self.input.publisher
        )
        self._sent = (0.0, 0.0)
        self._heard_at = -math.inf
        self._contradicted = False

    @property
    def pose(self) -> tuple[float, ...]:
        """The newest that is believed, in the fleet's frame."""
        return self._source.pose

    @property
    def uncorrected(self) -> tuple[float, ...]:
        """A pose whose changes are motion, which a localiser's corrections are not."""
        odometry = self.input.odometry
        return anchored([0.0] * 4, odometry, len(self.pose)) if odometry else self.pose

    @property
    def placed(self) -> bool:
        """Whether any pose has been believed."""
        return self._source.placed

    @property
    def known(self) -> bool:
        """Whether `pose` is that of the newest reading."""
        return self._source.known and not self.input.contradicted

    @property
    def doubt(self) -> str | None:
        """Why the newest reading cannot be believed."""
        unplaced = None if self.placed else self._source.doubt
        return unplaced or self.input.doubt or self._source.doubt

    def fault(self, now: float) -> str | None:
        """Why the robot must be held."""
        if now - self._heard_at > self._timeout:
            return self.input.why_silent()
        return self.doubt or self.timing.fault

    def age(self, now: float) -> float:
        """Of the newest pose that is believed."""
        return self.timing.age(now) if self.known and not self.input.doubt else math.inf

    def note_command(self, sent: tuple[float, float], now: float) -> None:
        """`sent` is a speed and a turn rate."""
        self._sent = sent
        self._source.note_command(sent, now)

    def resume(self) -> None:
        """The user says that the readings are right."""
        self.input.resume()
        self._source.resume()

    def save(self, now: float) -> None:
        self._source.save(now)

    def _take(self, reading: Reading) -> None:
        node = self._node
        source = self._source
        self._heard_at = now = node.host.monotonic()
        self.timing.take(reading, now)
        if not source.placed:
            self.input.accept_correction()
        if jumped := source.take(reading, now, self._sent):
            if not self._robot.located:
                tied = "tied again to the last known pose; check it"
                node.event("odometry_reset", tied, warn=True)
            if not source.certain:
                node.event("pose_uncertain", "the jump may hide real motion", warn=True)
        if source.assumption:
            node.get_logger().warning(source.assumption)
            source.assumption = None
        if self.input.contradicted and not self._contradicted:
            node.event("pose_uncertain", "the localiser was off by more than declared", warn=True)
        self._contradicted = self.input.contradicted
        self._on_motion(self.input.odometry or reading, jumped)


def _start(node: PlantNode, robot: Robot, arena: Box | None) -> Start:
    said = node.parameters["start_from"]
    listed = node.parameters["starts"]
    rows = [row.vector(len(robot.pose)) for row in listed.items()] if listed else []
    return Start(
        said.choice(START_FROM) if said else "",
        {int(row[0]): tuple(row[1:]) for row in rows},
        arena,
        math.hypot(*node.machine.sensor.error),
    )
