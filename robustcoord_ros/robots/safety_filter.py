"""From the velocity that a controller asks for to the one that a robot may be sent."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.parked import Parked
from robustcoord_ros.model.workspace import MARGIN, Workspace
from robustcoord_ros.robots.company import Company
from robustcoord_ros.robots.forward_driving import ForwardDriving
from robustcoord_ros.robots.kinematics import turned
from robustcoord_ros.robots.separation import Body, Message
from robustcoord_ros.robots.spin import Spin
from robustcoord_ros.robots.steering import PREVIEW_TIME, Steering
from robustcoord_ros.robots.stopping import AT_REST, Stopping
from robustcoord_ros.robots.surroundings import Surroundings

_SHARES = (1.0, 0.7, 0.45, 0.25, 0.1)  # of a command, which are tried in turn
_CREEPING = (0.04, 0.015)  # and then these by a holonomic robot, which has no turn to fall back on
# Metres that count as no motion. A lag never quite dies away, and without this a robot that touches
# a plane could not turn and leave. The allowance shrinks as it is used, so that all its uses in a
# row add up to at most `_AT_REST` * (`_USES` + 1), which `MARGIN` covers.
_AT_REST = 1e-9
_USES = 100


@dataclass(frozen=True, eq=False)
class Assignment:
    """Who a robot is among the others, all of which it keeps clear of."""

    agent: int
    others: Iterable[int]
    workspace: Workspace
    delay: float
    incarnation: int = 1
    margin: float = 0.0
    routed: bool = False


class SafetyFilter:
    """Keeps the limits, and with a radius also steers and holds the robot back.

    A command is sent only if the robot could still stop on its own side of every plane were that
    command its last. So a robot that falls silent stops where the others expect it. Where the
    pose's error leaves no room to stop, the command must take it no nearer, wherever it truly is.
    """

    def __init__(self, machine: Machine, period: float, assignment: Assignment) -> None:
        assert machine.base
        self._kinematics = machine.base
        self.assignment = assignment
        n = machine.plant.p
        self.stopping = Stopping(machine, period, assignment.delay)
        self._accelerations = self._kinematics.accelerations(n)
        self._period = period
        self.sent = np.zeros(n)
        self._sent_at = -math.inf
        self.avoids = self._kinematics.radius is not None
        self._error = float(np.linalg.norm(machine.sensor.error))
        self._radius = (self._kinematics.radius or 0.0) + self._error + MARGIN + assignment.margin
        self._without_room = 0  # nonzero commands since the last that had room to stop
        preview = PREVIEW_TIME * self._kinematics.max_speed / 2
        # At top speed, a plane matters from this far beyond the radius.
        self._preview_distance = self.stopping.longest + preview
        self._speed_share = 0.0  # of the top speed, that the controller asks for
        horizon = self._radius + self._preview_distance
        others = assignment.others if self.avoids else ()
        self.surroundings = Surroundings(assignment.agent, others, assignment.workspace, horizon, n)
        self._steering = Steering(
            self._radius, self.stopping.headway, self._kinematics.heading_error
        )
        self._company = Company(self.surroundings, self._steering)
        self._unheard = list(self.surroundings.pairs)
        self.steers = True  # false while it is on a route, where no robot travels in formation
        self.parked: dict[int, Message] = {}  # the robots that have stopped for good
        self._declared: dict[int, Parked] = {}
        self.spin = None
        if assignment.routed and self._kinematics.holonomic and n == 2:
            self.spin = Spin(machine, period, assignment.delay, assignment.incarnation == 1)
        self._forwards = None
        if not self._kinematics.reverse:
            self._forwards = ForwardDriving(machine, period, assignment.delay)

    def exchange(
        self, pose: tuple[float, ...], now: float, messages: Iterable[Message]
    ) -> list[tuple[int, Message]]:
        """Call once a period. Takes what has come, and gives what to send, with the receivers."""
        body = self._body(pose, now)
        surroundings = self.surroundings
        self._company.note(self.assignment.agent, body.centre, now)
        senders = set()
        for message in messages:
            if pair := surroundings.pairs.get(message.agent):
                pair.take(message, body)
                if pair.heard is message:
                    self._company.note(message.agent, message.position, now)
                    self._note_parked(message.agent)
                surroundings.wake(message.agent)
                senders.add(message.agent)
        surroundings.look(body.centre)
        moving = self._speed_share > 0
        distance = self._radius + self._speed_share * self._preview_distance
        outgoing = []
        for other in sorted(senders | {key for key in surroundings.near if key > 0}):
            near = moving and surroundings.is_within(other, body.centre, distance)
            velocities = self._company.velocities(body.agent, other, now) if self.steers else []
            if answer := surroundings.pairs[other].speak(body, near, now, velocities):
                outgoing.append((other, answer))
            surroundings.wake(other)  # its half-spaces may have changed, even with no answer
        return outgoing

    def park(self, pose: tuple[float, ...], now: float) -> list[tuple[int, Message]]:
        """The messages that say where it stays, once the last command, a zero, has been sent."""
        body = self._body(pose, now)
        axes = np.eye(len(self.sent))
        reach = self.stopping.advance(np.r_[axes, -axes], pose[-1]).reshape(2, -1).max(axis=0)
        radius = self._radius + float(np.linalg.norm(reach))
        pairs = self.surroundings.pairs
        return [(other, pair.park(body, radius)) for other, pair in pairs.items()]

    def declare_parked(self, parked: dict[int, Parked]) -> None:
        """Take the user's word for where these robots stand, and for no others."""
        for other, pair in self.surroundings.pairs.items():
            if (ball := parked.get(other)) != self._declared.get(other):
                pair.declare(ball, self.assignment.incarnation)
                self.surroundings.wake(other)
                self._note_parked(other)
        self._declared = dict(parked)
        self._unheard = list(self.surroundings.pairs)

    def _note_parked(self, other: int) -> None:
        heard = self.surroundings.pairs[other].heard
        self.parked.pop(other, None)
        if heard and heard.parked:
            self.parked[other] = heard

    @property
    def is_held_back(self) -> bool:
        """Whether it was last asked for a motion, and sent none."""
        return self._speed_share > 0 and not (self.sent.any() or (self.spin and self.spin.rate))

    def unheard(self) -> list[int]:
        """The robots for which this one waits before it first moves."""
        pairs = self.surroundings.pairs
        self._unheard = [other for other in self._unheard if not pairs[other].ready]
        return self._unheard

    def command(self, pose: tuple[float, ...], now: float, velocity: Array) -> Array:
        """The channels to send now, for this velocity of the point. Zero is sent as it is."""
        self.stopping.move_on(now)
        command = np.zeros(len(velocity))
        if self._forwards and velocity.any():
            velocity = self._forwards.aim(velocity, pose[-1])
        self._speed_share = min(float(np.linalg.norm(velocity)) / self._kinematics.max_speed, 1.0)
        self._company.note_speed(self._speed_share)
        if velocity.any() and self.avoids:
            command = self._avoid_collisions(pose, now, velocity)
        elif velocity.any():
            command = self.limited(self._channels(velocity, pose[-1]), now)
        return self._note(command, pose, now)

    def send(self, pose: tuple[float, ...], now: float, commands: Iterable[Array] | None) -> Array:
        """With no steering, the first of these channels that is safe. None asks for no motion."""
        self.stopping.move_on(now)
        turns = self.spin is not None and self.spin.wanted is not None
        self._speed_share = 1.0 if turns or commands is not None else 0.0
        command = None
        if commands is not None:
            self.surroundings.look(np.array(pose[:-1]))
            if not self.surroundings.near:
                command = next(iter(commands), None)
            elif not self.unheard():
                command = self._first_safe(commands, pose, *self._room(pose))
        return self._note(0 * self.sent if command is None else command, pose, now)

    def _note(self, command: Array, pose: tuple[float, ...], now: float) -> Array:
        if spin := self.spin:
            command = 0 * command if spin.is_turning(now) else command
            asked = spin.wanted is not None and not command.any()
            spin.commit(now, asked and self._stands_clear(pose))
        self.stopping.note(command)
        self.sent = command
        self._sent_at = now
        return command

    def _stands_clear(self, pose: tuple[float, ...]) -> bool:
        """Whether it stops in time, whichever way what is left of its travel is turned."""
        self.surroundings.look(np.array(pose[:-1]))
        travel = self.stopping.travel()
        at_rest = travel.max() <= AT_REST and not self.unheard()
        return bool(at_rest and (self._room(pose)[1] >= travel.sum()).all())

    def _room(self, pose: tuple[float, ...]) -> tuple[Array, Array]:
        """The normal of each half-space that is near, and how far the centre may go along it."""
        rows = [plane for each in self.surroundings.near.values() for plane in each]
        planes = np.reshape(rows, (-1, len(pose)))
        normals = planes[:, :-1]
        return normals, planes[:, -1] - normals @ pose[:-1] - self._radius

    def _avoid_collisions(self, pose: tuple[float, ...], now: float, velocity: Array) -> Array:
        surroundings = self.surroundings
        centre = np.array(pose[:-1])
        heading = pose[-1]
        surroundings.look(centre)
        if not surroundings.near:
            return self.limited(self._channels(velocity, heading), now)
        if self.unheard():
            return 0 * velocity
        normals, free = self._room(pose)
        closed = surroundings.closed_directions(free < 0, centre, self._error)
        if error := self._kinematics.heading_error:  # a way must lead off at every true heading
            closed = np.r_[turned(closed.T, error).T, turned(closed.T, -error).T]
        excess = max(np.linalg.norm(velocity) / self._kinematics.max_speed, 1)
        velocity = velocity / excess
        shapes = surroundings.shapes(self._company.followed(centre, velocity, now))
        way = self._steering(velocity, centre, *shapes, closed)
        channels = self._channels(way, heading)
        wanted = self.limited(channels, now)
        commands = self._fallbacks(wanted, channels, turned(closed.T, -heading).T, now)
        return self._first_safe(commands, pose, normals, free)

    def _first_safe(
        self, commands: Iterable[Array], pose: tuple[float, ...], normals: Array, free: Array
    ) -> Array:
        """Zero if none is."""
        surroundings = self.surroundings
        centre = np.array(pose[:-1])
        heading = pose[-1]
        allowance = _AT_REST / (1 + self._without_room / _USES) ** 2
        for command in commands:
            advance = self.stopping.advance(normals, heading, command)
            if not (short := ~(advance <= free)).any():
                self._without_room = 0
                return command
            if (advance[short] <= allowance).all():
                directions = surroundings.closed_directions(short, centre, self._error)
                if (self.stopping.advance(directions, heading, command) <= allowance).all():
                    self._without_room += 1
                    return command
        return 0 * self.sent

    def _fallbacks(
        self, wanted: Array, channels: Array, closed: Array, now: float
    ) -> Iterable[Array]:
        """A differential drive slows down before it gives up turning, which moves no body.

        `closed` has the directions in which there is no room at all, in the robot's frame.
        """
        if self._kinematics.holonomic:
            yield wanted
            # The limit on acceleration turns `wanted` off the way, so the shares are of the way.
            low, high = np.minimum(wanted, 0), np.maximum(wanted, 0)
            yield from (np.clip(share * channels, low, high) for share in _SHARES[1:] + _CREEPING)
            if len(closed):  # it backs out on the axes that lead away
                leaving = np.where((closed * wanted > 0).any(axis=0), 0.0, wanted)
                yield from (share * leaving for share in _SHARES)
            return
        yield from (wanted * (share, 1) for share in _SHARES)
        behind = math.copysign(float(np.linalg.norm(channels)), channels[1])
        turn = self.limited(np.array([0, channels[1] if channels[0] > 0 else behind]), now)[1]
        yield from (np.array([0, share * turn]) for share in (1.0, 0.25))

    def _channels(self, velocity: Array, heading: float) -> Array:
        """No later step changes the sign of a speed that is never negative here."""
        channels = turned(velocity, -heading)
        return self._forwards.channels(channels) if self._forwards else channels

    def limited(self, command: Array, now: float) -> Array:
        """Within the limits on speed, turn rate and acceleration."""
        kinematics = self._kinematics
        excess = float(np.linalg.norm(command)) / kinematics.max_speed
        if not kinematics.holonomic:
            sideways_limit = kinematics.look_ahead * kinematics.max_turn_rate
            excess = max(excess, abs(command[1]) / sideways_limit)
        command = command / max(excess, 1.0)
        change = self._accelerations * min(max(now - self._sent_at, 1e-9), self._period)
        return np.minimum(np.maximum(command, self.sent - change), self.sent + change)

    def _body(self, pose: tuple[float, ...], now: float) -> Body:
        self.stopping.move_on(now)

        def extent(normal: Array) -> float:
            return self._radius + float(self.stopping.advance(normal[None], pose[-1])[0])

        own = self.assignment
        return Body(own.agent, own.incarnation, np.array(pose[:-1]), self._radius, extent)
