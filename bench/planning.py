"""The route planner alone, for Burgers: how often a plan is proved, its CPU time, and its quality.

    python bench/planning.py [FILE ...] [--robots 50] [--runs 5]

A file is a Nav2 map's YAML, or a MovingAI `.map` or `.scen`. With none, a warehouse is generated.
Starts and goals are seeded and random, but a `.scen` gives them, row after row; its map must lie
beside it. The lower bound is each robot alone on its shortest way for its bare body, at top speed
and with no time for turns. `route_lengths` gives that, and may be a few per cent too long.
"""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
from _fleet import table
from _options import option_parser
from support.journeys import BURGER, facing_anywhere, scattered

from robustcoord_ros.model.occupancy_map import OccupancyMap
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.reading.files.map_file import read_map
from robustcoord_ros.robots.routes.lengths import route_lengths
from robustcoord_ros.robots.routes.planner import plan_routes

CELL = 0.5  # metres: a MovingAI cell holds one Burger, and two cannot pass in it


def warehouse() -> Workspace:
    """30 m by 15 m, with racks of 4 m by 1 m between aisles of 1 m."""
    y, x = np.indices((30, 60)) * CELL
    racks = (x > 2.9) & (x < 26.9) & ((x - 3) % 5 < 4) & (y > 1.9) & (y < 12.9) & (y % 2 < 1)
    return Workspace(map=OccupancyMap(~racks, CELL, (0, 0, 0)))


def movingai(path: Path) -> Workspace:
    rows = path.read_text().split("map\n", 1)[1].split()
    free = np.isin([list(row) for row in rows], list(".GS"))
    return Workspace(map=OccupancyMap(free, CELL, (0, 0, 0)))


def anywhere(workspace, chance, count):
    """Points in the largest part of the floor, which leaves out a closed shelf's inside."""
    points = scattered(workspace, chance, 2 * count + 10)
    reached = np.isfinite(route_lengths(workspace, points[:3], points, BURGER["clearances"][0]))
    return points[reached[reached.sum(axis=1).argmax()]][:count]


def cells(workspace, chance, count):
    return CELL * (chance.permutation(np.argwhere(workspace.map.free))[:count, ::-1] + 0.5)


def cases(path: Path | None, count: int, runs: int):
    """A workspace, starts and goals for each run."""
    if path and path.suffix == ".scen":
        rows = [line.split() for line in path.read_text().splitlines()[1:] if line.strip()]
        workspace = movingai(path.with_name(Path(rows[0][1]).name))
        points = CELL * (np.array([row[4:8] for row in rows], dtype=float) + 0.5)
        for first in range(0, min(runs * count, len(points)), count):
            yield workspace, *np.hsplit(points[first : first + count], 2)
        return
    if path and path.suffix == ".map":
        workspace, draw = movingai(path), cells
    else:
        workspace, draw = Workspace(map=read_map(path)) if path else warehouse(), anywhere
    for seed in range(runs):
        chance = np.random.default_rng(seed)
        starts, goals = draw(workspace, chance, count), draw(workspace, chance, count)
        yield workspace, starts[: len(goals)], goals[: len(starts)]


def measure(path: Path | None, count: int, runs: int) -> list[str]:
    seconds, ratios, sizes = [], [], []
    for seed, (workspace, starts, goals) in enumerate(cases(path, count, runs)):
        journeys = facing_anywhere(np.random.default_rng(seed), starts, goals)
        began = time.process_time()
        plan = plan_routes(workspace, journeys)
        seconds.append(time.process_time() - began)
        sizes.append(len(journeys))
        if not plan.objections:
            shortest = route_lengths(workspace, starts, goals, BURGER["radius"]).diagonal()
            moves = np.vstack([np.diff(route.points, axis=0) for route in plan.routes])
            length = np.linalg.norm(moves, axis=1).sum() / shortest.sum()
            ratios.append((length, plan.seconds * BURGER["speed"] / shortest.max()))
    figures = [seconds, *(np.transpose(ratios) if ratios else ([], []))]
    return [
        path.name if path else "a generated warehouse",
        str(min(sizes)),
        f"{len(ratios)} of {len(seconds)}",
        *(f"{np.median(each):.2f} / {max(each):.2f}" if len(each) else "" for each in figures),
    ]


if __name__ == "__main__":
    parser = option_parser(__doc__)
    parser.add_argument("files", type=Path, nargs="*")
    parser.add_argument("--robots", type=int, default=50)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    size = (3, 1) if options.short else (options.robots, options.runs)
    print("Figures are the median / the most.\n")
    table(
        ["floor", "robots", "proved", "CPU seconds", "length over bound", "makespan over bound"],
        [measure(path, *size) for path in options.files or [None]],
    )
