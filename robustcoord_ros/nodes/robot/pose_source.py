"""A robot's pose in the fleet's frame, and every reason to doubt its place. It needs no ROS."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from pathlib import Path

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.common.store import keep
from robustcoord_ros.nodes.robot.pose_memory import PoseMemory
from robustcoord_ros.robots import start_pose
from robustcoord_ros.robots.odometry import Frame, Reading, anchored, tie
from robustcoord_ros.robots.start_pose import PUT_BACK, Doubt, LastSeen, Start, show

_SAVE_EVERY = 0.5  # seconds
_AT_REST = 1.0  # seconds after its last command
_RETURN = (0.05, 0.5)  # metres, and seconds at its speed, from the pose before a jump


class PoseSource:
    """`store` keeps the frame for a restart of the adapter, and `memory` for the next run.

    `publisher` gives the identity of the topic's publisher, or "" while that is not discovered.
    """

    def __init__(
        self,
        robot: Robot,
        topic: str,
        frame: Frame,
        start: Start,
        store: Path | None,
        memory: PoseMemory | None,
        publisher: Callable[[], str],
    ) -> None:
        self._robot = robot
        self._topic = topic
        self._frame = frame
        self._start = start
        self._store = store
        self._memory = memory
        self._publisher = publisher
        self._driver = ""
        self._stored = json.loads(store.read_text()) if store and store.exists() else None
        self._under_way = bool(self._stored)
        self._last: LastSeen | None = None
        self._unreadable = False
        try:
            last = memory.load() if memory else None
            self._last = last if last and len(last.pose) == len(robot.pose) else None
        except ValueError:
            self._unreadable = True
        self._saved: LastSeen | None = None
        self._saved_at = self._driven_at = -math.inf
        self._return_radius = 0.0
        self._unplaced: str | None = None
        self._jumped: str | None = None
        self._unsaved: str | None = None
        self.placed = False
        self.pose = robot.pose  # the newest that is believed
        self.assumption: str | None = None  # for the user, about the start

    @property
    def doubt(self) -> str | None:
        """Why the robot is held."""
        return self._unplaced or self._jumped or self._unsaved

    @property
    def known(self) -> bool:
        """Whether `pose` is that of the newest reading."""
        return self.placed and not self._jumped

    @property
    def certain(self) -> bool:
        """Whether the newest jump can have hidden no motion to speak of."""
        return self._frame.certain

    def note_command(self, sent: tuple[float, float], now: float) -> None:
        self._frame.note_command(sent)
        if any(sent):
            self._driven_at = now
            self._under_way = True

    def take(self, reading: Reading, now: float, sent: tuple[float, float]) -> bool:
        """Say whether the pose has been carried across a jump. `sent` is the twist in force."""
        frame = self._frame
        held = bool(self._jumped)
        self.note_command(sent, now)
        if not self.placed:
            jumped = self._place(reading)
            if not self.placed:
                return False
            frame.take(reading, now, sent)
        elif (jumped := frame.take(reading, now, sent)) and not self._robot.located:
            if frame.lost and self._under_way and not held:
                self._lose(frame.full_pose)
        elif jumped and not self._under_way:  # it may still be carried to its start
            self.placed = False
            self._place(reading)
        elif jumped:
            self._hold_or_return(sent[0])
        if self.known:
            self.pose = frame.full_pose
        if self.placed and (frame.anchor != self._stored or now - self._saved_at > _SAVE_EVERY):
            self.save(now)
        if self._robot.located:
            return jumped and self.known and not self._under_way
        return jumped and not held

    def resume(self) -> None:
        """The user says that the readings are right."""
        if self._jumped:
            self._jumped = None
            self.pose = self._frame.full_pose

    def save(self, now: float) -> None:
        """A robot is held while its frame cannot be kept, since a restart would misplace it."""
        anchor = self._frame.anchor
        if not (self.placed and anchor):
            return
        self._saved_at = now
        self._unsaved = None
        located = self._robot.located
        if self._memory:
            if self._saved and anchor != self._saved.anchor:  # the driver may have restarted
                self._driver = self._publisher() or self._driver
            moving = now - self._driven_at < _AT_REST
            lost = bool(self._jumped) and not located
            seen = LastSeen(self._driver, anchor, self._robot.pose, self.pose, moving, lost)
            try:
                if seen != self._saved:
                    self._memory.save(seen)
                    self._saved = seen
            except OSError as error:
                # Without any file, the user's word does for this run, and the next will ask again.
                waived = self._start.start_from and not self._last
                kept = anchor == self._saved.anchor if self._saved else waived
                if not (kept or located):
                    remedy = f"make room, set XDG_STATE_HOME, or run again with {PUT_BACK}"
                    self._unsaved = _not_kept(self._memory.path, error, remedy)
        if anchor != self._stored and (self._under_way or not located) and not self._unsaved:
            try:
                if self._store:
                    keep(self._store, json.dumps(anchor))
                self._stored = anchor
            except OSError as error:
                if located:
                    self._stored = anchor
                else:
                    self._unsaved = _not_kept(Path(self._store or ""), error, "make room there")

    def _place(self, reading: Reading) -> bool:
        """Find the frame of a first reading. Say whether the odometry was reset unseen."""
        robot = self._robot
        last = self._last
        if self._memory and not robot.located:
            self._driver = self._driver or self._publisher()
            if not self._driver:
                return False
        reset = False
        try:
            if self._under_way:
                reset = self._rejoin(reading)
            elif robot.located:
                start_pose.check_captured_start(robot, self._start, last, reading, self._topic)
            else:
                self._frame.anchor = self._first_anchor(reading)
        except Doubt as doubt:
            self._unplaced = self._unplaced or str(doubt)  # noise must not reword it
            return False
        self._unplaced = None
        self.placed = True
        return reset

    def _first_anchor(self, reading: Reading) -> list[float]:
        robot = self._robot
        last = self._last
        said = self._start.start_from
        if not self._memory:
            return tie(robot.pose, reading)
        if self._unreadable and said != "pose":
            raise Doubt(
                f"{self._memory.path} should say where the last run left the robot, and cannot be "
                f"read, so it is held; put it at its `pose`, and run again with {PUT_BACK}"
            )
        anchor = start_pose.first_anchor(robot, self._start, last, reading, self._driver)
        if last and not (
            said or any(start_pose.same_pose(last.pose, at) for at in (robot.pose, last.declared))
        ):
            self.assumption = (
                f"the driver of {self._topic} has restarted since a run left its robot at "
                f"{show(last.pose)}; the robot is taken to be at its `pose` {show(robot.pose)}"
            )
        return anchor

    def _rejoin(self, reading: Reading) -> bool:
        """After a restart of the adapter in mid-run."""
        frame = self._frame
        last = self._last
        frame.anchor = self._stored
        if not last:
            return False
        if self._robot.located:
            pose = anchored(last.anchor, reading, len(last.pose))
            if not start_pose.within_reach(self._robot, last, pose):
                self.pose = last.pose
                self._jumped = self._captured_jump(pose)
            return False
        frame.anchor = last.anchor  # which is never older than the store's
        if reset := start_pose.was_reset(self._robot, last, reading):
            frame.anchor = tie(last.pose, reading)
            frame.certain = False
        if last.lost or (reset and last.moving):
            self._lose(last.pose)
        return reset

    def _lose(self, pose: tuple[float, ...]) -> None:
        self.pose = pose
        heading = round(math.degrees(math.remainder(pose[-1], math.tau)))
        self._jumped = (
            f"the odometry on {self._topic} jumped, which may hide real motion, so the robot is "
            "held; its driver may have restarted, or it may not be in metres and radians, or have "
            f"two publishers; if the robot stands at {show(pose)} with the heading {heading}°, "
            f"run `robustcoord resume`, and otherwise put it back and run again with {PUT_BACK}"
        )

    def _hold_or_return(self, speed: float) -> None:
        """Motion capture that jumps is believed again once it has jumped back."""
        pose = self._frame.full_pose
        distance = math.dist(pose[:-1], self.pose[:-1])
        turn = abs(math.remainder(pose[-1] - self.pose[-1], math.tau))
        if not self._jumped:
            self._return_radius = _RETURN[0] + _RETURN[1] * abs(speed)
            self._jumped = self._captured_jump(pose)
        elif distance < self._return_radius and turn < math.pi / 4:
            self._jumped = None

    def _captured_jump(self, pose: tuple[float, ...]) -> str:
        turn = math.degrees(abs(math.remainder(pose[-1] - self.pose[-1], math.tau)))
        return (
            f"the pose on {self._topic} jumped from {show(self.pose)} to {show(pose)} and by "
            f"{turn:.0f}°, so the robot is held; the motion capture may have taken another body "
            "for it, or may not be in metres; if the new pose is right, run `robustcoord resume`"
        )


def _not_kept(path: Path, error: OSError, remedy: str) -> str:
    return (
        f"the frame of the odometry cannot be kept in {path} ({error.strerror}), so the robot is "
        f"held; {remedy}"
    )
