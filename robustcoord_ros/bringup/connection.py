"""A running fleet, as Python and the command line see it. Only connecting needs ROS."""

from __future__ import annotations

import contextlib
import math
import numbers
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from robustcoord_ros.bringup.client_environment import client_environment
from robustcoord_ros.bringup.environment import DISCOVERY, domain, require_ros
from robustcoord_ros.bringup.options import read_namespace
from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.common.local_stop import send_stop
from robustcoord_ros.nodes.common.park_messages import Parking
from robustcoord_ros.nodes.common.step_messages import CANCEL, WAIT, Outcome
from robustcoord_ros.reading.scenario.faults import park_entry
from robustcoord_ros.reading.scenario.sent_step import step_text

if TYPE_CHECKING:
    from robustcoord_ros.nodes.common.step_client import Goal, StepClient

F = TypeVar("F", bound="Fleet")


class FleetError(Exception):
    """The fleet has not done what was asked. For a step, `outcome` says what it did."""

    def __init__(self, reason: str, outcome: Outcome | None = None) -> None:
        super().__init__(reason)
        self.outcome = outcome


class Fleet:
    """A running fleet, from `connect`.

    A new step takes the place of the running one, and of the rest of the scenario's mission.
    Leaving a `with` closes the connection. The step goes on, unless Ctrl-C is the cause.
    """

    def __init__(self, namespace: str, discovery: str | None, timeout: float) -> None:
        self._fleet = read_namespace(namespace)
        self._timeout = _seconds(timeout)
        if discovery is not None and discovery not in DISCOVERY:
            raise InputError(f"discovery: expected localhost or subnet, found {discovery!r}")
        self._domain = domain()
        self._goal: Goal | None = None  # the newest that was not refused
        self._cancelled: Goal | None = None
        self._has_had_server = False
        with client_environment(discovery) as variables, _environment(variables):
            require_ros()

            from robustcoord_ros.nodes.common.step_client import StepClient

            self._open: StepClient | None = StepClient(self._fleet)
        try:
            self._await_start()
        except BaseException:
            self.close()
            raise

    def __enter__(self: F) -> F:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is KeyboardInterrupt and self._open:
                self._cancel_own()
        finally:
            self.close()

    def close(self) -> None:
        """End the connection. The fleet goes on."""
        client, self._open = self._open, None
        if client:
            client.close()

    def step(self, step: Mapping[str, Any] | None = None, /, **keys: Any) -> None:
        """Send a step of a mission, and return once the agents have agreed to begin it.

        Raises InputError if it is refused, in which case no agent has begun it, and FleetError if
        the fleet is stopped or lost before that is known.
        """
        if not isinstance(step, (Mapping, type(None))):
            raise InputError(f"step: expected a mapping of keys, found {type(step).__name__}")
        before = self._goal
        goal = self._send(step_text({**(step or {}), **keys}, Path.cwd()))
        self._client.until(lambda: goal.outcome.state not in ("checking", "offered"), math.inf)
        outcome = goal.outcome
        if outcome.state == "refused":
            self._goal = before
            raise InputError(f"the step is refused: {outcome.reason}")
        if math.isnan(outcome.seconds) and outcome.state in ("stopped", "unknown", "cancelled"):
            raise FleetError(f"the step is not known to have begun ({outcome})", outcome)

    def go_to(self, point: Any, **keys: Any) -> None:
        """Make this point the fleet's optimum. With `speed`, the formation keeps its shape."""
        self.step(keys, go_to=point)

    def shape(self, offsets: Any, **keys: Any) -> None:
        """Give the agents new offsets, as a row for each or by name."""
        self.step(keys, shape=offsets)

    def follow(self, leader: Any, **keys: Any) -> None:
        """Follow an agent, by name or number, or `{"topic": NAME}`. None ends the following."""
        self.step(keys, follow="none" if leader is None else leader)

    def hold(self, seconds: float, **keys: Any) -> None:
        """A step that is done when every agent has been at its goal for this long."""
        self.step(keys, hold=seconds)

    def wait(self, timeout: float | None = None, *, check: bool = True) -> Outcome:
        """Wait until the last step has ended, and return its outcome, which is true only if done.

        If this connection has sent none, wait for the step or the mission under way, or else until
        the fleet has arrived at its optimum. After `timeout` seconds the outcome is false and the
        step goes on. It is also false after `cancel`. In a stop, and for any other end than `done`,
        this raises FleetError, unless `check` is false.
        """
        longest = math.inf if timeout is None else _seconds(timeout)
        client = self._client
        goal = self._goal
        if goal is None or (goal.text == WAIT and goal.outcome.ended):
            goal = self._send(WAIT)
        client.until(lambda: goal.outcome.ended or client.stop_reason is not None, longest)
        outcome = goal.outcome
        if not outcome.ended and client.stop_reason is not None:
            outcome = replace(outcome, state="stopped", reason=client.stop_reason)
        elif outcome.state == "stopped":  # the supervisor's word from before a resume
            outcome = replace(outcome, state="running", reason="")
        asked = outcome.state == "cancelled" and goal is self._cancelled
        if check and (outcome.ended or outcome.state == "stopped") and not (outcome or asked):
            raise FleetError(f"the step is not done ({outcome})", outcome)
        return outcome

    def cancel(self) -> Outcome:
        """Hold each agent where it is, whoever sent the step. In a stop, that is for the resume.

        Raises InputError if the fleet has never had a step, and FleetError if it does not confirm.
        """
        client = self._client
        own = self._goal
        goal = client.send(CANCEL)
        self._cancelled = own if own and own.text != WAIT else goal
        client.until(lambda: goal.outcome.ended or goal.outcome.state == "stopped", self._timeout)
        outcome = goal.outcome
        if outcome.state == "refused":
            raise InputError(f"the cancel is refused: {outcome.reason}")
        if outcome.state not in ("cancelled", "stopped"):
            raise FleetError(f"the fleet has not confirmed the cancel ({outcome})", outcome)
        self._goal = self._cancelled
        return outcome

    def park(
        self,
        agent: int | str,
        at: Any = None,
        *,
        within: float | None = None,
        replace_with: int | str | None = None,
    ) -> Parking:
        """Declare that a robot stands still, so that the others pass it and go on without it.

        `at` is its centre, to `within` metres, and by default where it was last seen. The robot
        `replace_with` takes its place. Raises InputError if that is refused, and FleetError unless
        all the others confirm it. What they cannot do without the robot is a warning.
        """
        labels = ("agent", "at", "within", "replace_with")
        entry = park_entry(agent, at, within, replace_with, labels)
        parking, doubt = self._client.park(entry, self._timeout)
        for warning in parking.warnings if parking else ():
            warnings.warn(warning, stacklevel=2)
        if doubt or not parking:
            raise FleetError(str(doubt))
        if self._goal and self._goal.outcome.state in ("done", "unknown"):
            self._goal = None  # so that `wait` is for the places that the others have now
        return parking

    def stop(self) -> None:
        """Set every input to zero, until `resume`. Raises FleetError unless all confirm it."""
        send_stop(self._domain, self._fleet)
        self._set_stop("stop")

    def resume(self) -> None:
        """Lift the stop. A step that was running goes on."""
        self._set_stop("resume")
        self._client.until(self._client.is_released, self._timeout)

    def _send(self, text: str) -> Goal:
        client = self._client
        if not self._has_had_server:  # it moves to another host once agent 1 is parked
            client.until(client.has_server, self._timeout)
            if not client.has_server():
                raise FleetError(
                    "no supervisor takes steps; if the host of agent 1 has died, park its robots"
                )
            self._has_had_server = True
        self._goal = client.send(text)
        return self._goal

    def _cancel_own(self) -> Outcome | None:
        """Cancel this connection's goal, and give the fleet's last word on it."""
        if (goal := self._goal) is None:
            return None
        goal.cancelled = True

        def is_settled() -> bool:
            return goal.outcome.ended or (goal.cancel_answered and goal.outcome.state == "stopped")

        self._client.until(is_settled, self._timeout)
        return goal.outcome

    @property
    def _client(self) -> StepClient:
        if self._open is None:
            raise InputError("the connection is closed; call `api.connect` again")
        return self._open

    def _await_start(self) -> None:
        client = self._client

        def has_started() -> bool:
            return client.has_server() and (client.is_released() or client.stop_reason is not None)

        client.until(has_started, self._timeout)
        self._has_had_server = client.has_server()
        if not (self._has_had_server or client.can_park()):
            raise FleetError(
                f"no fleet answered within {self._timeout:g} s; check the namespace, the discovery "
                "range and ROS_DOMAIN_ID"
            )

    def _set_stop(self, name: str) -> None:
        outcome = self._client.set_stop(name == "stop", f"{name} from Python", self._timeout)
        remedy = "check that it still runs"
        if doubt := outcome.doubt(name, self._timeout, remedy):
            raise FleetError(doubt)


class WatchedFleet(Fleet):
    """For the command line, which waits through a stop and shows each change."""

    def run(self, text: str, show: Callable[[Outcome], None]) -> Outcome:
        goal = self._send(text)

        def has_ended() -> bool:
            show(goal.outcome)
            return goal.outcome.ended

        self._client.until(has_ended, math.inf)
        return goal.outcome

    def interrupt(self) -> Outcome | None:
        return self._cancel_own()


def _seconds(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not float(value) >= 0:
        raise InputError(f"timeout: expected a number of seconds, found {value!r}")
    return float(value)


@contextlib.contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    """ROS reads them as it starts. They must not reach the processes that the program starts."""
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
