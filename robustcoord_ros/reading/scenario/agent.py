"""An entry of `agents` to an `Agent`."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from robustcoord_ros.backends import BACKEND_KEYS, choose_backend
from robustcoord_ros.model.agent import Agent, BackendChoice
from robustcoord_ros.model.arrays import frozen
from robustcoord_ros.model.local_problem import NEEDS_ALLOCATION, no_cost
from robustcoord_ros.model.objectives import Objective
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.reading.scenario import goal, local_problem, machine, parts
from robustcoord_ros.reading.scenario.constraint import read_constraint
from robustcoord_ros.reading.scenario.mission import OFFSET
from robustcoord_ros.reading.scenario.objective import read_objective
from robustcoord_ros.reading.scenario.shared_keys import SEED
from robustcoord_ros.reading.scenario.timing import PERIOD
from robustcoord_ros.reading.scenario.trajectory import without_curves
from robustcoord_ros.reading.scenario.truth import TRUTH, read_truth
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, array, text, whole
from robustcoord_ros.reading.syntax.units import SIGNAL

KEYS = {
    "name": text("A name for edges, events and the report.", "label"),
    **local_problem.KEYS,
    "period": PERIOD,
    "x0": array("The first state; at rest by default.", "initial_state x_init start", SIGNAL),
    "offset": OFFSET,
    **goal.KEYS,
    "truth": TRUTH,
    "tracker": parts.TRACKER,
    **BACKEND_KEYS,
    **machine.KEYS,
}
COUNT = whole(
    "Repeats this entry, drawing each {uniform: [LOW, HIGH]} anew.",
    least=1,
    most=MAX_AGENTS,
    default=1,
)
AGENTS = Key(
    "The agents, as a list or by name.",
    form="named",
    keys=KEYS | {"count": COUNT, "seed": SEED},
    holds=Agent,
    many=True,
)


def read_agent(
    field: Field,
    fleet: Field,
    machines: machine.MachineReader,
    code_folder: Path | None,
    allocation: bool,
    tracking: bool,
    period: float | None,
) -> Agent:
    """With no `code_folder`, a Python objective is not imported and counts as private."""
    own = machines.read(field)
    plant = own.plant
    field, curves = without_curves(field, plant.p)
    place = goal.read_place(field, plant.p, goal.is_centred(field))
    if "goal" in place and allocation:
        raise field["goal"].error(goal.NO_ALLOCATION)
    objective: Objective | None = no_cost(plant.p) if "goal" in place else None
    cost = field["objective"]
    if cost and (code_folder or cost.is_word("none") or not cost["type"].is_word("python")):
        objective = read_objective(cost, plant.p, code_folder)
    if objective is None:
        curves.pop("objective", None)
    x0 = field["x0"].vector(plant.n) if field["x0"] else plant.rest
    offset = place.get("goal", place.get("offset", frozen(np.zeros(plant.p))))
    demand = field["demand"].vector(plant.p, default=0.0)
    if field["demand"] and not allocation:
        raise field["demand"].error(NEEDS_ALLOCATION)
    private = field["constraint"].is_word("private")
    chosen = choose_backend(field)
    entry = chosen.read(field, own, code_folder, tracking)
    own = entry.machine
    return AGENTS.build(
        field,
        objective=objective,
        period=period,
        x0=x0 if entry.x0 is None else entry.x0,
        machine=own,
        offset=offset,
        has_goal="goal" in place,
        heading=place.get("heading"),
        truth=read_truth(field["truth"], plant, fleet["truth"], code_folder),
        tracker=parts.read_tracker(field.first("tracker", fleet), own, code_folder),
        backend=BackendChoice(chosen.key, entry.settings),
        constraint=None if private else read_constraint(field["constraint"], plant.p),
        demand=demand if allocation else None,
        private_constraint=private,
        curves=curves,
    )
