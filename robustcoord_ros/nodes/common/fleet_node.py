"""The base of every node."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from robustcoord_ros.model.events import NO_FIELDS, Cause, Fields, Kind
from robustcoord_ros.model.scenario import MAX_AGENTS, Safety
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.host import Host, HostedNode
from robustcoord_ros.nodes.common.parameters import Parameters
from robustcoord_ros.reading.scenario.timing import read_period, read_safety

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Problem(NamedTuple):
    """`message` is for people. Where code must tell this problem from others, it has a `cause`."""

    level: bytes
    message: str
    cause: Cause = ""


@dataclass
class Health:
    """A node's entry on /diagnostics. None and NaN are shown as `unknown`."""

    values: dict[str, Any] = field(default_factory=dict)
    problems: list[Problem | tuple[bytes, str]] = field(default_factory=list)


class FleetNode(HostedNode):
    """A node with parameters, events and diagnostics."""

    def __init__(self, host: Host, name: str, namespace: str | None = None) -> None:
        super().__init__(name, namespace=namespace)
        self.host = host
        self.fleet, self._named_agent = topics.split_namespace(self.get_namespace())
        self.parameters = Parameters(self)
        self.steps = 0  # for rate_hz
        self.overruns = 0
        self._reported_steps = 0
        self._conditions: set[tuple[Kind, Fields]] = set()
        host.add(self)

    def health(self, now: float) -> Health:
        """Called once a second."""
        return Health()

    def event(
        self, kind: Kind, detail: str = "", fields: Fields = NO_FIELDS, *, warn: bool = False
    ) -> None:
        """Put an event on the fleet's timeline, and in the log."""
        self.host.event(self.agent, kind, detail, fields)
        text = f"{kind.replace('_', ' ')}: {detail}" if detail else kind.replace("_", " ")
        if warn:
            self.get_logger().warning(text)
        else:
            self.get_logger().info(text)

    def track(
        self,
        trouble: str | None,
        begins: Kind,
        ends: Kind | None = None,
        fields: Fields = NO_FIELDS,
        closing: str = "",
    ) -> None:
        """Send the event `begins` when there starts to be trouble, and `ends` when it is over.

        Troubles with different `fields` are tracked apart. `closing` is the detail of `ends`.
        """
        condition = (begins, fields)
        if trouble and condition not in self._conditions:
            self._conditions.add(condition)
            self.event(begins, trouble, fields, warn=True)
        elif not trouble and condition in self._conditions:
            self._conditions.remove(condition)
            if ends:
                self.event(ends, closing, fields)

    def diagnose(self, now: float, elapsed: float) -> DiagnosticStatus:
        health = self.health(now)
        values = {
            "rate_hz": (self.steps - self._reported_steps) / elapsed,
            "overruns": self.overruns,
            "link_errors": 0,
            "round_trip_ms": None,
            "in_sector": None,
        } | health.values
        self._reported_steps = self.steps
        if silence := self.host.simulator and self.host.simulator.trouble():
            health.problems = [(ERROR, silence)]  # the other problems follow from it
        problems = [Problem(*each) for each in health.problems]
        problems.sort(key=lambda problem: problem.level, reverse=True)
        values["causes"] = ",".join(each.cause for each in problems if each.cause) or "none"
        return DiagnosticStatus(
            level=problems[0].level if problems else OK,
            name=self.get_fully_qualified_name(),
            hardware_id=f"agent_{self.agent}" if self.agent else "fleet",
            message="; ".join(problem.message for problem in problems) or "ok",
            values=[KeyValue(key=key, value=_show(value)) for key, value in values.items()],
        )


class AgentNode(FleetNode):
    """A node that belongs to one agent."""

    def __init__(self, host: Host, name: str, namespace: str | None = None) -> None:
        super().__init__(host, name, namespace)
        self.agent = self.parameters["agent"].integer(self._named_agent, least=1, most=MAX_AGENTS)
        self.period = read_period(self.parameters["period"])
        self.safety = read_safety(self.parameters.group(*Safety.__dataclass_fields__), self.period)
        self.instance = host.run.new_instance()

    def topic(self, name: str) -> str:
        return topics.agent_topic(self.fleet, self.agent, name)

    def every_period(self, callback: Any) -> None:
        """On ROS time under `use_sim_time`, else on the steady clock, which NTP cannot step."""
        clock = None if self.host.simulator else self.host.steady_clock
        self.create_timer(self.period, callback, clock=clock)


def _show(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "unknown"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)
