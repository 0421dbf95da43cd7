"""Find, read and check a scenario."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from robustcoord_ros import share
from robustcoord_ros.backends import check_exclusive, under_own_key
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.agent import Agent
from robustcoord_ros.model.mission.checks import step_refusal
from robustcoord_ros.model.mission.step import Step
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.scenario import FORMAT, Design, Scenario
from robustcoord_ros.reading.scenario import machine, paper, parts, places, workspace
from robustcoord_ros.reading.scenario.agent import read_agent
from robustcoord_ros.reading.scenario.faults import first_number, read_faults
from robustcoord_ros.reading.scenario.goal import with_centre
from robustcoord_ros.reading.scenario.graph import default_graph, read_graph
from robustcoord_ros.reading.scenario.keys import KEYS, SCENARIO
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.scenario.named_files import NamedFiles
from robustcoord_ros.reading.scenario.names import read_names
from robustcoord_ros.reading.scenario.objective import check_curvature
from robustcoord_ros.reading.scenario.population import expand_agents
from robustcoord_ros.reading.scenario.python_objective import check_along_run
from robustcoord_ros.reading.scenario.robot import with_default_plant
from robustcoord_ros.reading.scenario.spelling import respell
from robustcoord_ros.reading.scenario.timing import read_periods, read_safety
from robustcoord_ros.reading.syntax.document import read_document
from robustcoord_ros.reading.syntax.field import ABSENT, Field, suggest


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    """Read a file, or a shipped scenario by name. Raises InputError for anything wrong in it.

    A scenario may name Python objectives, and this imports them.
    """
    path = _find(source)
    document = read_document(path)
    if document is None:
        raise InputError(f"{path}: is empty; `robustcoord init` writes a scenario to start from")
    root = Field(document, "", str(path), getattr(document, "line", 1))
    return _read(root, path.resolve(), path.resolve().parent)


def scenario_from_dict(data: Any, code_folder: Path | None = None) -> Scenario:
    """Check plain data. With no `code_folder` no file is read, and Python costs become private."""
    return _read(Field(data, "", "scenario"), None, code_folder)


def _find(source: str | os.PathLike[str]) -> Path:
    path = Path(os.path.expanduser(source))
    shipped = {file.stem: file for file in sorted(share.CONFIG.glob("*.yaml"))}
    if str(source) in shipped and not os.path.isfile(path):
        return shipped[str(source)]
    if not os.path.exists(path):
        raise InputError(
            f"{source}: no such file or shipped scenario; {suggest(path.stem, shipped)}"
        )
    return path


def _read(root: Field, path: Path | None, code_folder: Path | None) -> Scenario:
    root = respell(root, NamedFiles(code_folder))
    if KEYS["format"].read(root["format"]) > FORMAT:
        raise root["format"].error(f"this release reads format {FORMAT}; upgrade robustcoord")
    root.only(*KEYS).filled("actuator", "input_limit", "sensor", "range", "certificate", "gain")
    root.filled("optimiser", "tracker")
    machines = machine.MachineReader(root)
    entries = [
        with_default_plant(with_centre(under_own_key(entry)), root)
        for entry in expand_agents(root["agents"])
    ]
    method = parts.read_method(root, entries)
    if not any(entry["plant"] for entry in entries):
        machines.read(ABSENT)  # the fleet's defaults are checked even if no agent takes them
    period, periods = read_periods(root, entries)
    allocation = KEYS["problem"].read(root["problem"]) == "allocation"
    names = read_names(entries)
    if root["graph"] or not all(entry["goal"] for entry in entries):
        graph = read_graph(root["graph"], len(entries), names, first_number(root["faults"]))
    else:
        graph = default_graph(len(entries))
    mixed = len(set(periods)) > 1
    tracking = method == "tracking"
    agents = tuple(
        read_agent(entry, root, machines, code_folder, allocation, tracking, own if mixed else None)
        for entry, own in zip(entries, periods, strict=True)
    )
    plant = agents[0].plant
    _check_outputs(entries, agents)
    check_exclusive(entries, agents)
    curvature = _curvature(root["curvature"], entries, agents)

    gain = None
    scale, coupling = (KEYS[key].read(root[key]) for key in ("objective_scale", "coupling"))
    given = root["gain"]
    if given and not given.is_word("auto"):
        if isinstance(given.value, str) and given.value.strip().isalpha():
            raise given.error(f"expected auto or a matrix, found '{given.value}'")
        gain = given.matrix(plant.m, 4 * plant.n, "for the m × 4n gain [K1 K2 K3 K4]")
        scale, coupling = scale or 1.0, coupling or 1.0
        if method not in ("auto", "paper"):
            raise given.error("a given gain is for the paper's method; remove it or `method`")
    if method == "paper" or gain is not None:
        paper.check_assumptions(root, entries, agents)

    stored = root["certificate"]
    folder = path.parent if path else code_folder or Path()
    scenario: Scenario = SCENARIO.build(
        root,
        name=root["name"].text(path.stem if path else "scenario"),
        graph=graph,
        agents=agents,
        period=period,
        gain=gain,
        curvature=curvature,
        design=_design(root["design"], plant.p),
        objective_scale=scale,
        coupling=coupling,
        certificate=folder / os.path.expanduser(stored.text()) if stored else None,
        safety=read_safety(root["safety"], min(periods), max(periods)),
        faults=read_faults(root["faults"], len(agents), names, plant.p, period, allocation),
        path=path,
        deals_places=False,
        method=method,
        optimiser=parts.read_optimiser(root["optimiser"], code_folder),
        workspace=workspace.read_workspace(root, plant.p, code_folder),
        mission=_read_mission(root["mission"], agents, allocation, names),
    )
    check_along_run(entries, scenario)
    if scenario.beyond_smooth:
        _check_solvable(root, entries, scenario)
    if method == "paper" or gain is not None or (method == "auto" and not scenario.beyond_smooth):
        paper.check_changed_costs(root["faults"]["events"], scenario)
    _check_optimum_bound(root["optimum_bound"], scenario)
    places.check_routes(root, entries, scenario)
    places.check_goals_stay(root["faults"]["events"], scenario)
    scenario = places.with_places(root, scenario)
    places.check_clearances(root, entries, scenario)
    if scenario.moves:
        _check_mission(root, scenario)
    return scenario


def _check_mission(root: Field, scenario: Scenario) -> None:
    steps = root["mission"].items_if_any() or [root["agents"]]
    for place, leg in zip(steps, scenario.legs, strict=True):
        if reason := step_refusal(scenario, leg):
            raise place.error(reason)


def _design(field: Field, p: int) -> Design:
    region = machine.read_box(field["region"], p) if field["region"] else None
    if region and not np.isfinite([region.low, region.high]).all():
        raise field["region"].error("expected both ends: [LOW, HIGH]")
    design: Design = KEYS["design"].build(field, region=region)
    return design


def _curvature(
    field: Field, entries: list[Field], agents: tuple[Agent, ...]
) -> tuple[float, float]:
    pairs = list(zip(entries, agents, strict=True))
    if not field:
        for entry, agent in pairs:
            if agent.objective is None:
                raise entry["objective"].error(
                    "missing; give one, write `none` for an agent with no cost, or keep it private "
                    "and declare `curvature: [mu, ell]` and `optimum_bound` for the fleet"
                )
        costs = [agent.objective for agent in agents if agent.objective]
        return min(cost.mu for cost in costs), max(cost.ell for cost in costs)
    mu, ell = field.vector(2).tolist()
    if not 0 <= mu <= ell or not (ell or all(agent.has_goal for agent in agents)):
        raise field.error(f"Assumption 4 needs 0 < mu ≤ ell, found [{mu:g}, {ell:g}]")
    for entry, agent in pairs:
        if agent.objective:
            check_curvature(entry["objective"], agent.objective, (mu, ell))
    return mu, ell


def _check_outputs(entries: list[Field], agents: tuple[Agent, ...]) -> None:
    for entry, agent in zip(entries, agents, strict=True):
        if agent.plant.p != agents[0].plant.p:
            raise entry["plant"].error(
                f"has {agent.plant.p} outputs and the first agent has {agents[0].plant.p}; the "
                "agents agree on one vector, so give each a C with the same number of rows"
            )


def _check_solvable(root: Field, entries: list[Field], scenario: Scenario) -> None:
    try:
        _ = scenario.solution
    except NoOptimumError as error:
        place = entries[error.agents[-1] - 1][error.part] if error.agents else root["agents"]
        raise place.error(str(error)) from None


def _check_optimum_bound(field: Field, scenario: Scenario) -> None:
    if scenario.optimum_bound is not None and (optimum := scenario.optimum()) is not None:
        size = float(np.linalg.norm(optimum, axis=-1).max())
        if size > scenario.optimum_bound * (1 + 1e-9) + 1e-12:
            raise field.error(f"the optimum has norm {size:g}, which is above this bound")


def _read_mission(
    given: Field, agents: Sequence[Agent], allocation: bool, names: dict[str, int]
) -> tuple[Step, ...]:
    private = frozenset(i for i, own in enumerate(agents, 1) if own.has_goal or not own.problem)
    centred = any(agent.robot and agent.robot.centred for agent in agents)
    reader = StepReader(len(agents), agents[0].plant.p, allocation, names, private, centred)
    return reader.mission(given)
