"""Stops the fleet when a robot's poses do not show the motion that it was told to make."""

from __future__ import annotations

import math

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.robots.course_check import CourseCheck
from robustcoord_ros.robots.motion_check import DirectionCheck, ResponseCheck
from robustcoord_ros.robots.timing import Timing
from robustcoord_ros.safety.trip import Trip

_AHEAD = 0.1  # seconds by which a driver's clock must be ahead before it may drop a command


class MotionGuard:
    """The checks of a robot's motion, with the likeliest causes. It needs no ROS."""

    def __init__(
        self, robot: Robot, machine: Machine, topic: str, timing: Timing, latency: float
    ) -> None:
        self._robot = robot
        self._topic = topic
        self._timing = timing
        self._direction = None if robot.holonomic else DirectionCheck(robot, machine, latency)
        self._course = CourseCheck(robot, machine, latency) if robot.holonomic else None
        self._response = ResponseCheck(robot, machine, latency)

    @property
    def pauses(self) -> bool:
        """Whether the robot must wait until its poses, which may be seconds old, show it move."""
        return self._timing.may_be_late and self._response.trial_is_over

    def interrupt(self) -> None:
        """The next pose does not continue those before."""
        if self._direction:
            self._direction.restart()
        if self._course:
            self._course.restart()

    def rearm(self) -> None:
        self.interrupt()
        if not self._response.confirmed:
            self._response.restart()

    def observe(self, pose: tuple[float, ...], command: Array, now: float) -> Trip | None:
        """`command` is on the robot's channels, and has been in force since the last call."""
        channel = self._direction.observe(pose, command, now) if self._direction else None
        if channel is not None:
            return Trip("sign", self._reversed(channel))
        angle = self._course.observe(pose, command, now) if self._course else None
        if angle is not None:
            return Trip("sign", self._off_course(angle))
        overdue = self._response.observe(pose, command, now)
        if overdue and (self._timing.offset < -_AHEAD or not self._timing.age_is_known):
            return Trip("model", self._unanswered())
        return None

    def _off_course(self, angle: float) -> str:
        side = "left" if angle > 0 else "right"
        cause = (
            "if its driver takes velocities along fixed axes, as MAVROS does by default, set "
            "robot.frame to world"
        )
        if self._robot.frame == "world":
            cause = (
                "if its driver takes velocities along the robot's own axes, set robot.frame to "
                "body; otherwise the driver's fixed axes must be those of the poses"
            )
        elif self._robot.located:
            cause += "; otherwise check that the pose is this robot's, with its x axis ahead"
        return (
            f"the pose on {self._topic} moves about {abs(math.degrees(angle)):.0f}° to the {side} "
            f"of the commands; {cause}"
        )

    def _reversed(self, channel: int) -> str:
        if channel:
            what = "turns against the commands"
            cause = "a positive angular.z must turn both the robot and its heading to the left"
        else:
            what = "moves against the commands"
            cause = "a positive linear.x must move both the robot and its pose ahead"
        if self._robot.located:
            cause += "; check too that the captured body is this robot, with its x axis ahead"
        if not self._timing.age_is_known:
            cause += "; poses that arrive late look the same"
        return f"the pose on {self._topic} {what}; {cause}"

    def _unanswered(self) -> str:
        cause = "it may arrive late, which its stamps cannot show"
        if self._timing.may_be_late:
            cause = f"its stamps are {self._timing.offset:.1f} s old, so it may arrive that late"
        elif self._timing.offset < -_AHEAD:
            cause = (
                f"its stamps are {-self._timing.offset:.1f} s ahead of this computer's clock, so "
                "the driver may drop the commands as too old"
            )
        return (
            f"the pose on {self._topic} showed no motion within {self._response.allowed:.1f} s of "
            f"the first commands; {cause}; check the network, the driver's clock and the motors"
        )
