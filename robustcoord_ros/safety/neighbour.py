"""One agent's knowledge of one neighbour."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from typing import Any

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.safety.sender import Sender

LIVE, DROPPED, LOST = range(3)  # as in AgentState
LARGEST = 1e100  # a number beyond this would overflow the integrators


def usable(values: Any, size: int) -> bool:
    """Whether these are `size` finite numbers."""
    return len(values) == size and math.hypot(*values) < LARGEST


def edge_is_live(reciprocated: Any, silence: Any, timeout: Any) -> Any:
    """Whether an edge counts, for one edge or an array of them.

    `reciprocated` is true when the neighbour's newest message says that it is active and has not
    lost us, so a link that fails in one direction is dropped at both ends. `silence` and
    `timeout` are in the agent's own steps: no clock is shared.
    """
    return reciprocated & (silence <= timeout)


class Neighbour:
    """Checks a neighbour's AgentState messages, and keeps the newest in `x` and `flow`.

    Numbers after the flows are a message of the mission, which `read_mission` turns into `mission`.
    """

    def __init__(self, number: int, own_number: int, x: Array, flow: Array, grace: float) -> None:
        self.number = number
        self._own_number = own_number
        self._n = len(x)
        self._width = len(flow)
        # Rows of the controller's arrays; struct is the cheapest way to fill them.
        self._x, self._fill_x = x.data, struct.Struct(f"{len(x)}d").pack_into
        self._flow, self._fill_flow = flow.data, struct.Struct(f"{len(flow)}d").pack_into
        self.sender = Sender(grace)
        self.reciprocated = False  # it is active, and has not lost us
        self.silence = 0  # own steps since it was heard
        self.timeout = 0  # steps of silence after which the edge is dropped
        self.backoff = False  # whether that doubles each time that it was only silent
        self.echo = 0  # the newest of our steps that it has heard
        self.rejected = 0
        self.complaint = ""
        self.read_mission: Callable[[Any], Any] | None = None  # gives None for what it cannot read
        self.mission: Any = None

    def receive(self, message: Any, gain_id: int, now: float) -> None:
        if message is None:
            return self._reject("it cannot be decoded")
        width = self._width
        x = message.x
        flows = message.flows
        numbers = message.neighbours
        links = message.links
        heard = message.heard
        count = len(numbers)
        if message.agent != self.number:
            return self._reject(f"it claims to be agent {message.agent}")
        if self._own_number not in numbers:
            return self._reject("it does not list this agent as a neighbour")
        further = flows[width * count :]
        mission = self.read_mission(further) if further and self.read_mission else None
        size = len(flows) - (len(further) if mission else 0)
        if (len(x), size, len(links), len(heard)) != (self._n, width * count, count, count):
            return self._reject("it has the wrong size")
        slot = numbers.index(self._own_number)
        flow = flows[width * slot : width * slot + width]
        if not math.hypot(*x, *flow) < LARGEST:
            return self._reject("it holds NaN or an infinite number")
        if message.gain_id != gain_id:
            return self._reject("it runs another gain; give the fleet one certifier")
        premature = self.silence > self.timeout and message.instance == self.sender.instance
        if self.sender.accept(message.instance, message.step, now):
            if premature and self.backoff:
                self.timeout *= 2
            self._fill_x(self._x, 0, *x)
            self._fill_flow(self._flow, 0, *flow)
            self.reciprocated = message.active and links[slot] != LOST
            self.echo = heard[slot]
            self.mission = mission
            self.silence = 0
        return None

    def _reject(self, complaint: str) -> None:
        self.rejected += 1
        self.complaint = complaint
