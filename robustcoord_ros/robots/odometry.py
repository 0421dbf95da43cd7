"""A robot's odometry, without ROS: its frame, and how far it can be believed."""

from __future__ import annotations

import math
from statistics import median
from typing import NamedTuple

from robustcoord_ros.model.robot import Pose, Robot
from robustcoord_ros.robots.kinematics import compose, drive, invert
from robustcoord_ros.safety.sector import STRIKES

_AT_ZERO = 1e-3  # metres and radians
NOISE = (0.03, 0.1)  # metres and radians of noise in one step of the odometry
_OVERSPEED = 2.0  # how many times faster than it was asked to a robot may really move
_BRIDGED = 0.05  # metres: the most travel that a reset may hide
_HIDDEN = 1e-4  # metres by which that may be wrong; an error of the heading grows with the way
_LOST_TURN = 0.05  # radians: a reset that may hide more leaves the robot's place unknown
_COASTING = 0.5  # seconds: the time constant with which a past command is taken to die away
_TWIST_TRAVEL = 0.05  # metres over which the twist is compared with the pose
_TWIST_TOLERANCE = 0.5  # of that travel; loose, since the two are sampled at other instants
_SIDEWAYS = (0.2, 0.02)  # share of the speed, and m/s, that noise in twist.linear.y stays under


class Reading(NamedTuple):
    """One Odometry message. `stamp` and `lag`, by which it precedes its arrival, are seconds."""

    pose: Pose
    speed: float
    sideways: float
    turn: float
    stamp: float  # 0 if the driver does not fill it in
    lag: float
    height: float = 0.0  # 0 unless the robot flies
    z: float = 0.0  # as it was sent


def _difference(a: Pose, b: Pose) -> tuple[float, float]:
    return math.dist(a[:2], b[:2]), abs(math.remainder(a[2] - b[2], math.tau))


def tie(pose: tuple[float, ...], reading: Reading) -> list[float]:
    """The anchor that puts this reading at this pose: the odometry's frame, and its height."""
    height = pose[2] if len(pose) > 3 else 0.0
    return [*compose((pose[0], pose[1], pose[-1]), invert(reading.pose)), height - reading.height]


def anchored(anchor: list[float], reading: Reading, size: int) -> tuple[float, ...]:
    """A reading in the fleet's frame, as a pose of `size` numbers."""
    x, y, heading = compose((anchor[0], anchor[1], anchor[2]), reading.pose)
    return (x, y, sum(anchor[3:]) + reading.height, heading) if size > 3 else (x, y, heading)


class Frame:
    """Ties the odometry's own frame to the fleet's, and again when the odometry jumps.

    Motion capture is in the fleet's frame already, so its jumps are only reported. `error` bounds
    that of a position. What it explains is no jump, or undoing such jumps would add the errors up.
    """

    def __init__(self, robot: Robot, period: float, timeout: float, error: float = 0.0) -> None:
        self._robot = robot
        self._error = error
        self._period = period
        self._timeout = timeout
        self._last: tuple[Reading, float] | None = None
        self._earlier: Reading | None = None  # the one before the last
        self._burst = (0.0, -math.inf)  # the last long gap, and when it ended
        self.anchor: list[float] | None = [0.0] * 4 if robot.located else None
        self.pose = robot.planar_pose
        self._height = robot.pose[2] if robot.flies else 0.0
        self.certain = True  # whether the newest jump can have hidden no motion to speak of
        self.lost = False  # whether it was no reset to zero, or may have hidden centimetres
        self._commanded = (0.0, 0.0)  # the largest speed and turn rate that may still be acting

    @property
    def full_pose(self) -> tuple[float, ...]:
        """With the height, for a robot that flies."""
        x, y, heading = self.pose
        return (x, y, self._height, heading) if self._robot.flies else self.pose

    def note_command(self, sent: tuple[float, float]) -> None:
        """Call it for a command between two readings."""
        speed, turn = self._commanded
        self._commanded = max(speed, abs(sent[0])), max(turn, abs(sent[1]))

    def take(self, reading: Reading, now: float, sent: tuple[float, float]) -> bool:
        """Follow a reading, and say whether it jumped. `sent` is the twist in force."""
        jumped = False
        if self._last:
            last, heard_at = self._last
            stamped = reading.stamp - last.stamp
            # A reader that has stalled takes an old reading and a new one at once.
            longest = max(now - heard_at, stamped if last.stamp else 0.0)
            silent = longest > self._timeout
            gap = stamped if last.stamp and 0 < stamped <= self._timeout else longest
            # After a timeout the robot is held, so a longer silence allows no more travel.
            window = min(max(gap, self._period if stamped else self._timeout), 2 * self._timeout)
            window = self._with_burst(window, now)
            speeds = max(abs(sent[0]), abs(last.speed)), max(abs(sent[1]), abs(last.turn))
            limits = self._robot.max_speed, self._robot.max_turn_rate
            moved = _difference(reading.pose, last.pose)
            home = _difference(reading.pose, (0, 0, 0))
            at_zero = not beyond(home, speeds, 0 if silent else window, (_AT_ZERO, _AT_ZERO))
            errors = 2 * self._error, 2 * self._robot.heading_error
            noise = NOISE[0] + errors[0], NOISE[1] + errors[1]
            unexplained = (
                max(moved[0] - errors[0], moved[1] - errors[1]) > _AT_ZERO
                if silent
                else beyond(moved, speeds, window, noise)
            )
            at_zero &= (
                not self._robot.located
                and abs(reading.height) <= _AT_ZERO + _OVERSPEED * speeds[0] * window
            )
            moved = math.hypot(moved[0], reading.height - last.height), moved[1]
            jumped = (at_zero and unexplained) or beyond(moved, limits, window, noise)
            if jumped and self._robot.located:
                self.certain = False
            elif jumped:
                self._bridge(last, reading, sent, gap, silent)
                self.lost |= not at_zero
                self.certain &= at_zero and not silent and stamped >= 0
            fading = math.exp(-gap / _COASTING)
            self._commanded = fading * self._commanded[0], fading * self._commanded[1]
        self.note_command(sent)
        if self.anchor is None:
            self.anchor = tie(self.full_pose, reading)
        x, y, self._height, heading = anchored(self.anchor, reading, 4)
        self.pose = x, y, heading
        self._earlier = self._last[0] if self._last else None
        self._last = (reading, now)
        return jumped

    def _with_burst(self, window: float, now: float) -> float:
        """Poses that were held up may be stamped only as they are sent. The motion of a long gap
        then shows in the next step, or in the burst that follows."""
        longest, ended_at = self._burst
        if window >= longest or now - ended_at > self._period:
            self._burst = window, now
        return max(window, longest)

    def _bridge(
        self, before: Reading, after: Reading, sent: tuple[float, float], gap: float, silent: bool
    ) -> None:
        """Carry the pose across a jump by dead reckoning, and judge what that may have missed."""
        robot = self._robot
        reported = [(before.speed, before.turn), (after.speed, after.turn)]
        has_twist = any(reported[0] + reported[1])  # a driver may leave it at zero
        twists = reported if has_twist else []
        if not (has_twist and self._twist_explains(before)):
            twists = [*twists, sent]
        if silent:
            twists.append(self._commanded)
        speeds, turns = zip(*twists, strict=True)
        speed, turn = (0.0, 0.0) if silent or robot.holonomic else (median(speeds), median(turns))
        self.pose = drive(self.pose, speed, turn, gap)
        self.anchor = None
        missed_way = gap * max(abs(each - speed) for each in speeds)
        missed_turn = gap * max(abs(each - turn) for each in turns)
        self.lost = missed_way > _BRIDGED or missed_turn > _LOST_TURN
        travel = gap * max(abs(speed), robot.look_ahead * abs(turn))
        missed = max(missed_way, (robot.look_ahead or _BRIDGED) * missed_turn)
        self.certain = missed <= _HIDDEN and travel <= (_BRIDGED if has_twist else _HIDDEN)

    def _twist_explains(self, last: Reading) -> bool:
        """Whether the twist accounts for the step that led to the last reading."""
        if not (earlier := self._earlier):
            return False
        twist = (earlier.speed + last.speed) / 2, (earlier.turn + last.turn) / 2
        way, turn = _difference(drive(earlier.pose, *twist, last.stamp - earlier.stamp), last.pose)
        return max(way, self._robot.look_ahead * turn) <= _HIDDEN


def beyond(
    moved: tuple[float, float],
    speeds: tuple[float, float],
    seconds: float,
    noise: tuple[float, float],
) -> bool:
    """Whether a distance or an angle is more than these speeds can explain."""
    return any(
        d > _OVERSPEED * v * seconds + s for d, v, s in zip(moved, speeds, noise, strict=True)
    )


class TwistCheck:
    """Whether the twist is the robot's motion in its own frame, as ROS defines it."""

    def __init__(self, robot: Robot) -> None:
        self._look_ahead = robot.look_ahead
        self._last: tuple[Reading, float] | None = None
        self._from: Pose = (0.0, 0.0, 0.0)  # where the comparison began
        self._reckoned: Pose = (0.0, 0.0, 0.0)  # the motion since then, by the twist
        self._strikes = 0
        self._agreed = False
        self.flaw: str | None = None

    @property
    def trusted(self) -> bool:
        return self._agreed and not self.flaw

    def take(self, reading: Reading, now: float, jumped: bool) -> None:
        last = self._last
        self._last = (reading, now)
        if self.flaw:
            return
        if abs(reading.sideways) > _SIDEWAYS[0] * abs(reading.speed) + _SIDEWAYS[1]:
            self.flaw = "has a sideways part, so it seems to be in the odom frame"
        if last and not jumped:
            before, heard_at = last
            seconds = (reading.stamp - before.stamp) or now - heard_at
            speed = (before.speed + reading.speed) / 2
            turn = (before.turn + reading.turn) / 2
            self._reckoned = drive(self._reckoned, speed, turn, seconds)
            moved = compose(invert(self._from), reading.pose)
            travel = self._distance(moved, (0.0, 0.0, 0.0))
            if travel < _TWIST_TRAVEL:
                return
            self._agreed = self._distance(moved, self._reckoned) < _TWIST_TOLERANCE * travel
            self._strikes = 0 if self._agreed else self._strikes + 1
            if self._strikes >= STRIKES:
                self.flaw = "does not match its pose" if any(self._reckoned) else "is left at zero"
        self._from = reading.pose
        self._reckoned = (0.0, 0.0, 0.0)

    def _distance(self, a: Pose, b: Pose) -> float:
        distance, angle = _difference(a, b)
        return math.hypot(distance, self._look_ahead * angle)
