"""Where the robots' centres end, when a goal is for a point ahead of the centre."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.robots.routes.check import STAY, needed_gaps
from robustcoord_ros.robots.routes.lattice import norm
from robustcoord_ros.robots.routes.plan import Journey
from robustcoord_ros.robots.routes.ways import WayFinder

_TURNS = np.pi / 24 * np.array([0, *(side * k for k in range(1, 24) for side in (1, -1)), 24])
_SWEEPS = 8
_ROOM = 1.15  # of the gap that two need: what is left between ends if it can be


def choose_ends(
    journeys: Sequence[Journey], level: int, finders: Mapping[int, WayFinder]
) -> tuple[Array, list[float | None]]:
    """Each robot's last point, and any heading there. Only the robots in `finders` move."""
    ends = np.array([j.goal if i in finders else j.start for i, j in enumerate(journeys)])
    headings: list[float | None] = [None] * len(journeys)
    options = {i: _options(journeys[i], finders[i]) for i in finders if journeys[i].look_ahead > 0}
    if not options:
        return ends, headings
    gaps = needed_gaps(journeys, level)
    outward = ends - ends[list(options)].mean(axis=0)
    # If each facing its own way leaves no room, all may face the middle, or the same way.
    trials = []
    for guess in (None, outward, np.ones_like(ends)):
        for i, (centres, _, costs) in options.items():
            ends[i] = centres[costs.argmin() if guess is None else (centres @ guess[i]).argmax()]
        for _ in range(_SWEEPS):
            before, overlap = ends.copy(), 0.0
            for i, (centres, angles, costs) in options.items():
                distances = norm(centres[:, None] - ends)
                lacking = np.maximum(gaps[i] * 1.001 - distances, 0).sum(axis=1)
                tight = np.maximum(gaps[i] * _ROOM - distances, 0).sum(axis=1)
                best = (costs + 30 * tight + 1e4 * lacking + 100 * (lacking > 0)).argmin()
                ends[i], headings[i] = centres[best], float(angles[best])
                overlap += lacking[best]
            if (ends == before).all():
                break
        trials.append((overlap, ends.copy(), list(headings)))
        if not overlap:
            break
    return min(trials, key=lambda trial: trial[0])[1:]


def _options(journey: Journey, finder: WayFinder) -> tuple[Array, Array, Array]:
    """Centres on the circle round the goal, their headings, and what each costs."""
    goal, start = journey.goal, journey.start
    assert goal is not None
    stays = abs(norm(goal - start) - journey.look_ahead) <= STAY
    way = None if stays else finder.way(start, goal)
    far = np.zeros((0, 2)) if way is None else way[norm(way - goal) > journey.look_ahead]
    dx, dy = goal - (far[-1] if len(far) else start)
    angles = (math.atan2(dy, dx) + _TURNS + np.pi) % (2 * np.pi) - np.pi
    centres = goal - journey.look_ahead * np.column_stack([np.cos(angles), np.sin(angles)])
    costs = abs(_TURNS)
    if stays:
        centres[0], costs[0] = start, -10
    lacking = np.maximum(finder.radius * 1.001 - finder.floor.clearance(centres), 0)
    walled_off = finder.floor.workspace.clearance_along(centres, np.tile(goal, (len(centres), 1)))
    return centres, angles, costs + 2e4 * lacking + 100 * (lacking > 0) + 50 * (walled_off <= 0)
