"""What the page shows, as plain data. A number that is not known is None."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from robustcoord_ros.methods import Certificate
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.appearance import LABELLED, agent_colour, drawn_outlines, short_label
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.nodes.supervisor.fleet_view import FleetView
from robustcoord_ros.nodes.supervisor.goals import Goals

_STEPS_SHOWN = 50  # of those that have begun, and of those to come
_DECIMALS = 3  # of the metres in a room or a route


def plain(values: Any) -> Any:
    """A number or an array of them, with None for all that JSON cannot hold."""
    array = np.asarray(values, dtype=float)
    return np.where(np.isfinite(array), array.astype(object), np.array(None)).tolist()


def describe_scene(scenario: Scenario) -> dict[str, Any]:
    """What never changes in a run. It holds no cost."""
    robots = [bool(agent.robot) for agent in scenario.agents]
    arena = scenario.workspace.arena
    spatial = scenario.dimension in (2, 3) and (scenario.problem != "allocation" or any(robots))
    return {
        "name": scenario.name,
        "agents": len(scenario.agents),
        "names": [short_label(agent.name) if agent.name else None for agent in scenario.agents],
        "colours": [agent_colour(row + 1) for row in range(len(scenario.agents))],
        "labelled": len(scenario.agents) <= LABELLED,
        "routed": scenario.routed,
        "only_goals": all(agent.has_goal for agent in scenario.agents),
        "dimension": scenario.dimension,
        "output": asdict(scenario.output),
        "top_view": spatial,
        "private": None in scenario.problems,
        "edges": scenario.graph.edges.tolist(),
        "robots": robots,
        "radii": plain(scenario.radii),
        "obstacles": plain(scenario.workspace.obstacles),
        "outlines": [ring.round(_DECIMALS).tolist() for ring in drawn_outlines(scenario.workspace)],
        "arena": arena and plain([arena.low[:2], arena.high[:2]]),
    }


def describe_routes(scenario: Scenario, view: FleetView) -> dict[str, Any]:
    """The robots' routes, the headings at their places, and the circles of the parked ones."""
    agents = range(1, len(scenario.agents) + 1) if scenario.routed else ()
    return {
        "routes": [_describe_route(view.route(agent)) for agent in agents],
        "unproved": view.unproved,
        "headings": {row: each for row, each in enumerate(view.headings) if each is not None},
        "parked": {i - 1: [*ball.centre[:2], ball.radius] for i, ball in view.parked.items()},
    }


def _describe_route(status: RouteStatus | None) -> dict[str, Any] | None:
    if status is None:
        return None
    return {
        "state": status.state,
        "points": np.round(status.points, _DECIMALS).tolist(),
        "waits_for": [other - 1 for other in status.waits_for],
        "proved": status.proved,
    }


def describe_steps(scenario: Scenario, view: FleetView) -> list[dict[str, Any]]:
    """The newest steps that have begun, and then those of the scenario that have not."""
    mission = view.mission
    rows = []
    for run in mission.runs[-_STEPS_SHOWN:]:
        seconds = (mission.clock if run.verdict == "running" else run.ended) - run.began
        figures = {"seconds": plain(max(seconds, 0.0)), "error": plain(run.error)}
        head = {"name": mission.name(run.number), "summary": run.summary, "verdict": run.verdict}
        rows.append(head | figures)
    count = len(scenario.mission)
    reached = max((run.number for run in mission.runs if run.number <= count), default=0)
    last = mission.current
    ended = last and (last.number > count or last.verdict in ("failed", "cancelled"))
    for number, step in enumerate(scenario.mission[reached : reached + _STEPS_SHOWN], reached + 1):
        head = {"name": mission.name(number), "summary": step.summary}
        verdict = "dropped" if ended else "to come"
        rows.append(head | {"verdict": verdict, "seconds": None, "error": None})
    return rows


class Sampler:
    """One point in time for the charts and the trails."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._bounds: tuple[object, list[float | None]] = None, []

    def sample(
        self, view: FleetView, certificate: Certificate | None, graph_certified: bool
    ) -> dict[str, Any]:
        scenario = self._scenario
        found = view.goals
        if certificate and (certificate.agents, certificate.dimension) != view.x.shape:
            certificate = None  # another fleet's, heard in this namespace
        as_certified = bool(view.present.all()) and not view.changed
        if found is None and as_certified and certificate:
            optimum = certificate.optimum  # the costs may be private to this host only
            if optimum is not None:
                found = Goals(optimum, optimum + scenario.offsets, view.x - optimum, True)
        x = view.x[view.present]
        error = math.nan
        spread = math.nan
        goals = np.full_like(view.x, np.nan)
        if found:
            goals = np.where(view.present[:, None], found.places, np.nan)
            error = float(np.linalg.norm(found.gaps[view.present]))
        elif len(x) and scenario.problem != "allocation" and not view.on_mission:
            spread = float(np.linalg.norm(x - x.mean(axis=0)))  # no error can be less
        bounds: list[float | None] = [None, None]
        if certificate and certificate.certified and graph_certified:
            if as_certified:
                bounds = [certificate.epsilon, certificate.delay_epsilon]
            elif found and found.resting:
                # The certificate adds the scenario's offsets, which a step may have changed.
                optimum = found.places - scenario.offsets if view.on_mission else found.optimum
                key = certificate.checksum, optimum.tobytes(), len(x)
                if key != self._bounds[0]:
                    both = [certificate.epsilon_for(optimum, len(x), d) for d in (False, True)]
                    self._bounds = key, both
                bounds = self._bounds[1]
        names = "error", "spread", "epsilon", "delay_epsilon"
        return dict(zip(names, plain([error, spread, *bounds]), strict=True)) | {
            "outputs": plain(view.outputs),
            "moving": bool(found and not found.resting),
            "goals": plain(goals),
            "absent": np.flatnonzero(~view.present).tolist(),
        }
