"""The services `stop` and `resume`, and what is known of a stop's effect."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from robustcoord.msg import Stop
from std_srvs.srv import Trigger

from robustcoord_ros.backends.interface import INPUT_UNKNOWN
from robustcoord_ros.errors import some
from robustcoord_ros.nodes.common import local_stop
from robustcoord_ros.nodes.common.confirmations import TIMEOUT, USUAL, Confirmations
from robustcoord_ros.nodes.common.fleet_node import FleetNode

_REASON = "asked through the service"


class _Asked(NamedTuple):
    at: float
    reply: Trigger.Response
    send: Callable[[], None]


class StopServices:
    """`stop` acts at once, and answers when every machine has confirmed or the time is up."""

    def __init__(self, node: FleetNode, fleet_size: int) -> None:
        self._latch = node.host.latch
        self._agents = range(1, fleet_size + 1)
        self._confirmations = Confirmations(node, node.fleet, self._latch)
        self._clock = node.get_clock()
        self._local = local_stop.StopReceiver(node.context.get_domain_id(), node.fleet)
        self._asked: list[_Asked] = []
        self._stopped_at = math.inf
        node.create_service(Trigger, f"{node.fleet}/resume", self._resume)
        stop = node.create_service(Trigger, f"{node.fleet}/stop", self._stop)
        stop.send_response = partial(self._defer, stop.send_response)

    def unconfirmed(self) -> list[int]:
        """The agents that have not confirmed the stop in force, if there is one."""
        return self._confirmations.missing(self._agents) if self._latch.stopped else []

    def doubt(self) -> str | None:
        """The same, for people."""
        if not (missing := self.unconfirmed()):
            return None
        agents = some([f"agent {agent}" for agent in missing])
        if time.monotonic() - self._stopped_at < USUAL:
            return f"waiting for {agents} to confirm"
        return f"{agents}: {INPUT_UNKNOWN}"

    def review(self, closing: bool = False) -> None:
        """Call it at each tick."""
        if revision := self._local.take():
            stamp = self._clock.now().to_msg()
            stop = Stop(stamp=stamp, revision=revision, stopped=True, reason=local_stop.REASON)
            self._latch.adopt(stop)
        now = time.monotonic()
        self._stopped_at = min(self._stopped_at, now) if self._latch.stopped else math.inf
        if now - self._stopped_at > USUAL:
            self._confirmations.listen_to_measurements(self._agents)
        while self._asked:
            asked = self._asked[0]
            doubt = self.doubt() if self._latch.stopped else "the fleet has been resumed meanwhile"
            if self.unconfirmed() and now - asked.at < TIMEOUT and not closing:
                return
            asked.reply.success = not doubt
            asked.reply.message = doubt or "stopped"
            self._asked.pop(0).send()

    def _stop(self, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        self._latch.set(True, _REASON)
        return reply

    def _defer(self, send: Callable[..., None], reply: Trigger.Response, header: Any) -> None:
        self._asked.append(_Asked(time.monotonic(), reply, partial(send, reply, header)))

    def _resume(self, _: Trigger.Request, reply: Trigger.Response) -> Trigger.Response:
        reply.success = self._latch.state is not None
        reply.message = "resumed" if reply.success else "the fleet has not started yet"
        if reply.success:
            self._latch.set(False, _REASON)
        return reply
