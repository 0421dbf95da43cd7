"""Burgers through rooms, from seeded random starts and goals: by routes, by steering, and by ORCA.

A fleet has finished when all are within 0.15 m of their goals for good, in four times the time of
the longest robot's own shortest route. Times are over that one. On routes, each centre must also
end within 3 cm and 5°. ORCA moves ideal holonomic discs with no lag, straight at their goals or
each along its own shortest route. It needs `pip install pyrvo`.
"""

from __future__ import annotations

import importlib.util
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from _fleet import table
from _options import option_parser
from scipy.spatial.distance import pdist
from support import rooms

from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.reading.scenario.workspace import read_workspace
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.robots.routes.brief import Place, travellers
from robustcoord_ros.robots.routes.lengths import route_lengths
from robustcoord_ros.robots.routes.planner import plan_routes

NEAR = 0.15
LIMIT = 4.0
SPEED, RADIUS = rooms.BURGER["max_speed"], rooms.BURGER["radius"]
MAP_FLEETS = {"tb3_sandbox": 4, "depot": 3}


def case_data(case: str | Path, seed: int) -> dict:
    if case == "door of discs, two with two":
        return rooms.crossing("door, two with two", seed, obstacles=rooms.DISCS)
    if isinstance(case, str):
        return rooms.crossing(case, seed)
    room = read_workspace(Field({"map": case.name}, "", str(case)), 2, case.parent)
    rng = np.random.default_rng(seed)
    points = rng.uniform(room.extent.low, room.extent.high, (2000, 2))
    points = points[room.clearance(points) > 0.3]
    # Those that most others can reach, which leaves out a closed shelf's inside.
    reached = np.isfinite(route_lengths(room, points[:3], points[:60], 2 * RADIUS))
    free = iter(points[:60][reached[reached.sum(axis=1).argmax()]])
    draws = [free.__next__] * MAP_FLEETS.get(case.stem, 4)
    journeys = zip(rooms.scatter(rng, draws), rooms.scatter(rng, draws), strict=True)
    return rooms.fleet(journeys, map=room.to_dict()["map"])


def shortest_time(scenario) -> float:
    starts = np.array([agent.robot.pose[:2] for agent in scenario.agents])
    lengths = route_lengths(scenario.workspace, starts, scenario.offsets, RADIUS)
    return lengths.diagonal().max() / SPEED


def since(times, wrong) -> float:
    """When the last robot was right for good; infinite if it is not at the end."""
    late = np.flatnonzero(wrong.any(axis=1))
    return np.inf if wrong[-1].any() else times[late[-1] + 1] if len(late) else 0.0


def least_gap(scenario, centres) -> float:
    between = min(pdist(each).min(initial=np.inf) for each in centres) - 2 * RADIUS
    return min(between, scenario.workspace.clearance(centres).min() - RADIUS)


def ours(data: dict, shortest: float) -> tuple[float, float, float, bool]:
    """The time to be near and to be in place, the least gap, and whether arrival was proved."""
    for duration in (1.5 * shortest + 12, LIMIT * shortest):  # most need only the first
        scenario, run = rooms.run(data, duration)
        distances = np.linalg.norm(run.x - scenario.offsets, axis=2)
        last = {change.agent: change.status for change in run.routes}.values()
        if last and all(status.state == "arrived" for status in last):
            break
    near = since(run.sample_times, distances > NEAR)
    placed = since(
        run.sample_times, (distances > 0.03) | (rooms.errors(scenario, run.poses)[1] > 5)
    )
    proved = bool(last) and all(status.proved and status.plan == 1 for status in last)
    return near, placed, least_gap(scenario, run.poses[::2, :, :2]), proved


def own_routes(scenario) -> list[list]:
    routes = []
    for agent, traveller in zip(scenario.agents, travellers(scenario), strict=True):
        journey = traveller.journey(Place(agent.robot.pose[:2]), tuple(agent.offset))
        (route,) = plan_routes(scenario.workspace, [journey]).routes
        routes.append(list(route.points[list(route.corners[1:])]))
    return routes


def orca(scenario, shortest: float, guided: bool) -> tuple[float, float, float, bool]:
    from pyrvo import RVOSimulator

    room, period = scenario.workspace, scenario.period
    world = RVOSimulator(period, 3.0, 10, 2.0, 1.0, RADIUS + 0.02, SPEED)
    turns = np.exp(2j * np.pi * np.arange(16) / 16)
    discs = [complex(x, y) + radius * turns for x, y, radius in room.obstacles]
    (x0, y0), (x1, y1) = room.extent.low, room.extent.high
    walls = [(x0, y0), (x0, y1), (x1, y1), (x1, y0)]
    for ring in [*room.outlines, *(np.c_[disc.real, disc.imag] for disc in discs), walls]:
        world.add_obstacle([tuple(map(float, corner)) for corner in ring])
    world.process_obstacles()
    rows = [world.add_agent(agent.robot.pose[:2]) for agent in scenario.agents]
    ways = own_routes(scenario) if guided else [[goal] for goal in scenario.offsets]
    rng, track = np.random.default_rng(0), []
    for _ in range(round(LIMIT * shortest / period)):
        track.append([(p.x, p.y) for p in map(world.get_agent_position, rows)])
        for row, (here, way) in enumerate(zip(track[-1], ways, strict=True)):
            if len(way) > 1 and np.linalg.norm(way[0] - here) < 0.3:
                del way[0]
            gap = way[0] - here + rng.normal(0, 1e-4, 2)  # noise breaks a symmetry, as it advises
            velocity = gap * SPEED / max(np.linalg.norm(gap), SPEED / 2)
            world.set_agent_pref_velocity(row, tuple(velocity.tolist()))
        world.do_step()
    centres = np.array(track)
    far = np.linalg.norm(centres - scenario.offsets, axis=2) > NEAR
    return (
        since(period * np.arange(len(far)), far),
        np.inf,
        least_gap(scenario, centres[::2]),
        False,
    )


def trial(case: str | Path, way: str, seed: int) -> tuple[float, float, float, bool]:
    data = case_data(case, seed)
    scenario = scenario_from_dict(data)
    shortest = shortest_time(scenario)
    if way.startswith("ORCA"):
        near, placed, *rest = orca(scenario, shortest, "route" in way)
    elif way == "steering":
        if len(data["agents"]) == 1:  # a graph needs two, so the other stays in a corner
            data["agents"] += rooms.fleet([([-3.3, -2.3, 0], [-3.1, -2.3])])["agents"]
        near, placed, *rest = ours(rooms.with_points(data) | {"routes": False}, shortest)
    else:
        faults = {"faults": {"loss": 0.3, "seed": seed}} if "loss" in way else {}
        near, placed, *rest = ours(data | faults, shortest)
    return near / shortest, placed / shortest, *rest


def row(pool, case: str | Path, way: str, seeds: range) -> list[str]:
    near, placed, gaps, proved = np.array(list(pool.map(partial(trial, case, way), seeds))).T
    routed = way.startswith("routes")
    done = np.isfinite(placed if routed else near)

    def spread(times) -> str:
        return f"{np.median(times[done]):.2f}, {times[done].max():.2f}" if done.any() else "–"

    return [
        getattr(case, "stem", case), way, f"{done.sum()} of {len(seeds)}", spread(near),
        spread(placed) if routed else "–", f"{1000 * gaps.min():.0f} mm",
        f"{proved.sum():.0f}" if routed else "–",
    ]  # fmt: skip


if __name__ == "__main__":
    parser = option_parser(__doc__)
    parser.add_argument("maps", nargs="*", type=Path, help="the YAML files of Nav2 maps")
    parser.add_argument("--seeds", type=int, nargs=2, default=(1000, 1100), metavar=("FROM", "TO"))
    parser.add_argument("--peers", type=int, default=10, help="how many of them the others run")
    options = parser.parse_args()
    seeds = range(*options.seeds)
    cases = [
        *rooms.CASES,
        "door of discs, two with two",
        *(each.resolve() for each in options.maps),
    ]
    ways = ["routes", "routes, 30 % loss", "steering"]
    if options.short:
        seeds, cases, ways = seeds[:1], ["door, one robot"], ["routes"]
    if importlib.util.find_spec("pyrvo"):
        ways += ["ORCA", "ORCA on its own route"]
    rows = []
    with ProcessPoolExecutor(1 if options.short else None) as pool:
        for case in cases:
            for way in ways:
                own = seeds if way.startswith("routes") else seeds[: options.peers]
                rows.append(row(pool, case, way, own))
                print(*rows[-1], sep=" | ", file=sys.stderr)
    header = ["case", "by", "finished", "near: median, worst", "in place", "least gap", "proved"]
    table(header, rows)
