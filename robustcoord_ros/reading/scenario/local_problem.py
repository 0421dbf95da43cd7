"""The parts of an agent's problem that may change while the fleet runs."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Any

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.local_problem import CHANGE_EVENTS, NEEDS_ALLOCATION, PARTS
from robustcoord_ros.reading.scenario.constraint import CONSTRAINT, read_constraint
from robustcoord_ros.reading.scenario.objective import OBJECTIVE, read_objective
from robustcoord_ros.reading.scenario.trajectory import may_move
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import array

KEYS = {
    "objective": OBJECTIVE,
    "constraint": CONSTRAINT,
    "demand": may_move(array("The agent's part of an allocation's total.")),
}


def read_part(part: str, field: Field, n: int) -> Any:
    """The value for one field of `LocalProblem`. It imports no code."""
    if part == "demand":
        return field.vector(n)
    return read_objective(field, n) if part == "objective" else read_constraint(field, n)


def read_changes(field: Field, n: int, allocation: bool) -> dict[str, Any]:
    """The new values of those parts that a mapping names."""
    if field["demand"] and not allocation:
        raise field["demand"].error(NEEDS_ALLOCATION)
    return {part: read_part(part, field[part], n) for part in PARTS if field[part]}


def after_event(agent: Agent, kind: str, detail: str) -> Agent:
    """After one of `CHANGE_EVENTS`. If that cannot be read, the agent's problem is not known."""
    part = CHANGE_EVENTS[kind]
    try:
        value = read_part(part, Field(json.loads(detail), "", "event"), agent.plant.p)
    except (InputError, ValueError, RecursionError):
        return replace(agent, objective=None)
    if part == "demand" and agent.demand is None:
        return agent  # a controller refuses it once it has its certificate
    hidden = agent.private_constraint and part != "constraint"
    return replace(agent, **{part: value}, private_constraint=hidden)
