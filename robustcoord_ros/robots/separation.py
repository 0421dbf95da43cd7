"""Two robots keep to their own sides of a plane, and move it only by agreement.

Safety rests on no clock. While messages are lost the plane stays where it is, and both are safe.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.parked import Parked

_PAUSE = 0.09  # seconds between proposals, which only saves messages
_SPARE = 1e-9  # metres: a proposal that only rounding puts outside must not be refused for ever
_PLANE_LEAD = 0.5  # seconds: about the age of a position, and the life of a plane made from it
_MOST_SHIFT = 0.45  # of the gap, from its middle


class Message(NamedTuple):
    """The fields of Separation.msg."""

    agent: int
    incarnation: int
    peer_incarnation: int
    sequence: int
    position: Array
    radius: float
    reach: float
    proposal: int
    plane: Array
    accepted: bool
    wants_reply: bool
    parked: bool


class Body(NamedTuple):
    """A robot now. `extent` gives how far along a normal its body can get from `centre`."""

    agent: int
    incarnation: int
    centre: Array
    radius: float
    extent: Callable[[Array], float]


def tangent_plane(centre: Array, ball: Array, radius: float) -> Array:
    """(normal, offset) of the half-space that holds `centre` and just leaves the ball out."""
    normal = direction(centre, ball)
    return np.append(normal, normal @ ball - radius)


def direction(start: Array, end: Array) -> Array:
    gap = end - start
    length = float(np.linalg.norm(gap))
    return gap / length if length else np.eye(len(gap))[0]


def _shift(gap: float, speeds: list[float]) -> float:
    """Where one robot follows another, their plane goes ahead by the speed that both have."""
    if not speeds or gap <= 0:
        return 0.0
    common = sorted([0.0, *speeds])[1]
    return math.copysign(min(_PLANE_LEAD * abs(common), _MOST_SHIFT * gap), common)


def _keeps(body: Body, plane: Array) -> bool:
    return bool(plane[:-1] @ body.centre + body.extent(plane[:-1]) <= plane[-1])


class Pair:
    """One robot's side. It must keep its body in every half-space of `half_spaces`.

    The robot with the lower number proposes a plane, and keeps both the old and the new until it
    hears the answer. The other accepts only a plane that it can stop behind. So there is always
    one plane that both keep. A robot that has just started stands still until it is `ready`.
    """

    def __init__(self, own: int, other: int) -> None:
        self._proposes = own < other
        self._spoke_at = -math.inf
        self.heard: Message | None = None
        self.ready = False
        self._planes: list[Array] = []
        self.parked: Message | None = None  # has the ball that this robot keeps clear of
        self._proposal = 0
        self._sequence = 0
        self._open = False  # a proposal of this robot awaits its answer
        self._accepted = False  # this robot's answer to the newest proposal
        self._asked = False  # the other robot wants a reply
        self._declared = False  # the user's word stands in for the other robot's
        self._last_word: Message | None = None  # its own, from before that

    @property
    def waiting(self) -> bool:
        """Whether the other robot owes an answer."""
        return self._open or not self.ready

    @property
    def busy(self) -> bool:
        """Whether either does."""
        return self.waiting or self._asked

    @property
    def outlasting(self) -> list[Array]:
        """The planes that stay after the other has parked, until this robot is clear of it."""
        return self._planes if self.heard and self.heard.parked else []

    def half_spaces(self, centre: Array) -> list[Array]:
        """If there is a `parked` ball, the first is its tangent plane."""
        if not (other := self.parked):
            return self._planes
        return [tangent_plane(centre, other.position, other.radius), *self._planes]

    def take(self, message: Message, body: Body) -> None:
        last = self.heard
        if self._declared:
            return
        if last and (message.incarnation, message.sequence) <= (last.incarnation, last.sequence):
            return
        if not last or message.incarnation > last.incarnation:
            # It has forgotten the planes, and stands within them until it has a new one.
            self._open = False
            if not self._proposes:
                self._proposal = 0
        self.heard = message
        self._asked = self._asked or message.wants_reply
        # A robot that does not know of this start has not seen where this robot stands.
        if message.peer_incarnation != body.incarnation:
            return
        if message.parked:
            self._open = False
        elif self._proposes and self._open and message.proposal == self._proposal:
            self._open = False
            plane = self._planes.pop()
            if message.accepted:
                self._agree(plane)
        elif not self._proposes and len(message.plane) and message.proposal > self._proposal:
            self._proposal = message.proposal
            plane = -message.plane
            self._accepted = _keeps(body, plane)
            if self._accepted:
                self._agree(plane)

    def speak(
        self, body: Body, near: bool, now: float, velocities: Sequence[Array] = ()
    ) -> Message | None:
        """The message for this period, if one is needed. `near`: the robot is close to a plane.

        `velocities` are those of the two robots, if they may be in a formation.
        """
        if self.heard and self.heard.parked and self.heard.peer_incarnation == body.incarnation:
            # The ball may reach across the plane, so that stays until this robot is clear of it.
            if _keeps(body, tangent_plane(body.centre, self.heard.position, self.heard.radius)):
                self._planes = []
                self.parked = self.heard
                self.ready = True
            self._asked = False
            return None
        wanted = near or self.waiting
        if not (wanted or self._asked):
            return None
        if now - self._spoke_at < self._pause():
            return None
        other = self.heard
        self._spoke_at = now
        normal = direction(body.centre, other.position if other else body.centre)
        reach = body.extent(normal)
        if self._proposes and other and not (self._open or other.parked):
            gap = normal @ (other.position - body.centre) - reach - other.reach
            share = gap / 2 + _shift(gap, [float(normal @ each) for each in velocities])
            offset = normal @ body.centre + reach + max(share, _SPARE)
            self._planes.append(np.append(normal, offset))
            self._proposal += 1
            self._open = True
        self._asked = False
        return self._message(body, body.radius, reach, wanted or self._open, parked=False)

    def park(self, body: Body, radius: float) -> Message:
        """For a robot that will stay in this ball around its centre until it starts again."""
        return self._message(body, radius, radius, False, parked=True)

    def declare(self, ball: Parked | None, incarnation: int) -> None:
        """The other robot is parked there, whatever it says, until None takes that back.

        This robot may have crossed their plane by then, so it stands until there is a new one.
        """
        if not self._declared:
            self._last_word = self.heard
        self._declared = ball is not None
        self._open = False
        if ball:
            self.heard = Message(
                ball.agent, 0, incarnation, 0, np.array(ball.centre), ball.radius, ball.radius,
                0, np.zeros(0), False, False, True,
            )  # fmt: skip
        else:
            # If it had parked, that ball is no longer to be trusted.
            self.heard = self._last_word and self._last_word._replace(peer_incarnation=0)
            self.ready = False

    def _pause(self) -> float:
        """The least time between two messages. An answer goes at once."""
        if self._proposes:
            return _PAUSE
        return 0.0 if self._asked else 2 * _PAUSE

    def _agree(self, plane: Array) -> None:
        self._planes = [plane]
        self.parked = None
        self.ready = True

    def _message(
        self, body: Body, radius: float, reach: float, wants_reply: bool, parked: bool
    ) -> Message:
        self._sequence += 1
        return Message(
            body.agent, body.incarnation, self.heard.incarnation if self.heard else 0,
            self._sequence, body.centre, radius, reach, self._proposal,
            self._planes[-1] if self._open else np.zeros(0), self._accepted, wants_reply, parked,
        )  # fmt: skip
