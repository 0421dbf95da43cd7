"""Clauses that say what keeps a robot from its goal."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.geometry import to_segments
from robustcoord_ros.robots.routes.attempt import Attempt
from robustcoord_ros.robots.routes.lattice import Floor, Lattice, norm
from robustcoord_ros.robots.routes.priorities import in_the_way
from robustcoord_ros.robots.routes.traveller import BARRED
from robustcoord_ros.robots.routes.ways import WayFinder

_SUSPECTS = 3


def why_lost(attempt: Attempt) -> dict[int, str]:
    """For each robot that walls or standing robots shut off from its goal."""
    journeys, clearance = attempt.journeys, attempt.workspace.clearance
    on_floor = np.minimum(clearance(attempt.starts), clearance(attempt.ends)) > 0
    rows = [i for i in attempt.lost if on_floor[i]]  # the check of the ends names the others
    if not rows:
        return {}
    radii = np.array([journey.clearances[attempt.level] for journey in journeys])
    standing = np.array([i not in attempt.travellers for i in range(len(journeys))])
    floor = Floor(attempt.workspace)
    bare = None
    if standing.any():
        bare = Lattice.covering(floor, attempt.starts[rows], attempt.ends[rows], radii[rows])
    clauses = {}
    for i in rows:
        journey, others = journeys[i], np.flatnonzero(standing & (attempt.gaps[i] > 0))
        found = others[:0]
        if bare and len(others):
            finder = WayFinder(floor, lambda: bare, radii[i], journey.speed, journey.turn_rate)
            found = others[_unavoidable(attempt, i, finder, attempt.starts, others)]
        if len(found) and (other := journeys[found[0]]).goal is None:
            clauses[i] = f"{other.name} stands in the only way of {journey.name}"
        elif len(found):
            clauses[i] = f"the start of {other.name} blocks the only way of {journey.name}"
        else:
            width = 2 * radii[i]
            clauses[i] = f"no way that is {width:.2f} m wide leads to the goal of {journey.name}"
    return clauses


def why_left_out(attempt: Attempt, i: int) -> str:
    """For a robot that has a way, but no turn on it."""
    traveller, journeys = attempt.travellers[i], attempt.journeys
    assert traveller.alone
    suspects = in_the_way(attempt.tracks, i, traveller.alone)[:_SUSPECTS]
    for j in suspects:
        for word, points in (("goal", attempt.ends), ("start", attempt.starts)):
            if _unavoidable(attempt, i, traveller.finder, points, np.array([j]))[0]:
                return f"the {word} of {journeys[j].name} blocks the only way of {journeys[i].name}"
    others = " and ".join(journeys[j].name for j in suspects) or "the others"
    return f"no place was found where {journeys[i].name} can pass {others}"


def _unavoidable(attempt: Attempt, i: int, finder: WayFinder, points: Array, rows: Array) -> Array:
    """Which of these rows' points robot i passes too closely, even if it shuns them all."""
    points, gaps = points[rows], attempt.gaps[i, rows]
    tolls = np.column_stack([points, 1.1 * gaps, np.full(len(rows), BARRED)])
    way = finder.way(attempt.starts[i], attempt.ends[i], tolls)
    if way is None:
        return np.zeros(len(rows), dtype=bool)
    distances = norm(to_segments(points[:, None], way, np.vstack([way[1:], way[-1:]])))
    return np.asarray(distances.min(axis=1) < gaps)
