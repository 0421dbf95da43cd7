"""Who touched whom, and whether a broken assumption explains it."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.membership import parked_at
from robustcoord_ros.analysis.series.run import Breach, Run
from robustcoord_ros.errors import some

_AFTERMATH = 2.0  # seconds after a breach in which a robot may still be unable to stop


def explains_touch(run: Run, breach: Breach) -> bool:
    """Whether it concerned the robots of the first touch, and began before that."""
    if not run.bodies.touches or breach.assumption == "deadlock":
        return False
    first = run.bodies.touches[0]
    theirs = not breach.agents or not set(first.agents).isdisjoint(breach.agents)
    time = min(max(first.time, run.times[0]), run.times[-1])  # as a breach is clipped to the run
    return theirs and breach.start <= time <= breach.end + _AFTERMATH


def deepest(run: Run) -> float:
    """The greatest overlap by the radii; 0 if there is none."""
    approach = run.bodies.approach
    gaps = [approach.between, approach.around] if approach else []
    return -float(np.fmin.reduce(np.ravel(gaps), initial=0.0))


def touch_clause(run: Run) -> str:
    first, *later = run.bodies.touches
    clause = f"{first.who} touched at {wording.seconds(first.time)}"
    if parked := sorted(set(first.agents) & set(parked_at(run.events, first.time))):
        clause += f", so check where {wording.agents(parked)} had been declared parked"
    if later:
        others = [f"{touch.who} at {wording.seconds(touch.time)}" for touch in later]
        clause += f" (later also {some(others, 3)})"
    return clause
