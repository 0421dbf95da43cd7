"""A controller's cost, constraint and demand change by parameter, or on the topic `problem`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from rclpy.parameter import Parameter
from std_msgs.msg import String

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate
from robustcoord_ros.model.events import change_event
from robustcoord_ros.model.local_problem import PARTS, LocalProblem, part_spec
from robustcoord_ros.nodes.common.fleet_node import AgentNode
from robustcoord_ros.nodes.controller.setup import ControllerSetup
from robustcoord_ros.reading.syntax.call_text import to_call
from robustcoord_ros.reading.syntax.document import parse_document
from robustcoord_ros.reading.syntax.field import Field

_DEPTH = 10  # messages; each may name other parts, so a newer one does not replace an older


class ProblemChanges:
    """A message is applied by setting the parameters, so that they always show what is in force."""

    def __init__(
        self,
        node: AgentNode,
        setup: ControllerSetup,
        certificate: Callable[[], Certificate | None],
        apply: Callable[[LocalProblem, str], None],
    ) -> None:
        self._node = node
        self._setup = setup
        self._certificate = certificate
        self._apply = apply
        for part in PARTS:
            node.parameters.on_change(part, partial(self._change, part))
        node.create_subscription(String, node.topic("problem"), self._on_message, _DEPTH)

    def _change(self, part: str, field: Field) -> None:
        self._setup.problem = problem = self._setup.changed({part: field}, self._certificate())
        self._setup.curves.pop(part, None)
        self._apply(problem, part)
        self._node.event(*change_event(part, getattr(problem, part)))

    def _on_message(self, message: String) -> None:
        """All of a message is applied, or none of it."""
        topic = self._node.topic("problem")
        try:
            given = Field(parse_document(message.data, topic), "", topic).only(*PARTS)
            if not (fields := {part: given[part] for part in PARTS if given[part]}):
                raise given.error("expected a new objective, constraint or demand")
            problem = self._setup.changed(fields, self._certificate())
        except InputError as error:
            self._node.event("change_refused", str(error), warn=True)
            return
        for part in fields:
            spec = part_spec(getattr(problem, part))
            value = to_call(spec) if isinstance(spec, dict) else spec
            self._node.set_parameters([Parameter(part, value=value)])
