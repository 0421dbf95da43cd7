"""Find a gain, or for a given gain its best decay rate, within the user's limits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.certify import region
from robustcoord_ros.certify.family import Point, Request
from robustcoord_ros.certify.sampled_loop import band_count
from robustcoord_ros.certify.search import Goal, Trial, descend

DEFAULT_DELAY = 0.03  # seconds that a designed gain tolerates, unless the plant is too fast


def effort(request: Request) -> float:
    """About the time of one trial, relative to two states. Budgets count trials, not seconds."""
    n, m = request.facts.B0.shape
    bands = band_count(request.facts.eigenvalue_range, n)
    return max(1.0, ((5 * n + m) / 12) ** 4 / 1.5) * (2 * bands + 1) / 3


def delays(request: Request) -> list[float]:
    """The delays to design for, in order of preference."""
    if request.limits.delay is not None:
        return [request.limits.delay]
    if request.K is not None:
        return [0.0]
    alpha, beta = request.facts.sector
    # The bandwidth must outrun the part of the drift that an uncertain actuator fails to cancel.
    poles = np.linalg.eigvals(request.facts.A)
    unsure = abs(poles[poles.real >= 0]).max(initial=1e-9) * (0.2 + (beta - alpha) / (2 * alpha))
    delay = min(DEFAULT_DELAY, float(f"{0.06 / unsure:.2g}"))
    return [delay, float(f"{delay / 3:.2g}"), 0.0]


def design(request: Request) -> Trial | None:
    """The best trial found. It breaks a limit if its `excess` is positive."""
    best = None
    for delay in delays(request):
        trial = _design_for(Goal(request, delay))
        if trial and (best is None or _is_worth_less_margin(trial, best)):
            best = trial
        if best and not _is_too_slow(best):
            break
    return best


def _is_too_slow(trial: Trial) -> bool:
    """Whether it misses the decay rate asked for, or crawls for what the graph allows."""
    request, rate = trial.goal.request, trial.claim.decay_rate
    low, high = request.facts.eigenvalue_range
    crawl = 0.02 * low / high * min(1.0, 0.1 / request.facts.period)
    held_back = request.limits.max_gain or request.facts.input_limit is not None
    return rate < (request.limits.decay_rate or 0) or (rate < crawl and not held_back)


def _is_worth_less_margin(trial: Trial, best: Trial) -> bool:
    if best.excess > 0:
        return trial.excess < best.excess
    return trial.excess <= 0 and trial.claim.decay_rate > 5 * best.claim.decay_rate


def first_trial(goal: Goal) -> Trial | None:
    """Any provable point, whatever the limits."""
    request = goal.request
    guesses = list(request.guesses(goal.delay))
    if _is_large(request):
        small = replace(goal, request=request.miniature())
        likely = [point for point in guesses if small.attempt(point)]
        guesses = likely[:1] + (likely[1:] or guesses[4:6])[:3]
    return next(filter(None, map(goal.attempt, guesses)), None)


def _is_large(request: Request) -> bool:
    return request.K is None and len(request.facts.A) > 2


def _design_for(goal: Goal) -> Trial | None:
    request = goal.request
    trial = _from_miniature(goal) if _is_large(request) else None
    budget = max(round(36 / effort(request) ** 0.8), 1 if trial else 4)
    if not (trial := trial or first_trial(goal)):
        return None
    trial = _insist(trial, budget if request.K is None else min(budget + 3, 10))
    if request.facts.input_limit is None or trial.excess > 0:
        return trial
    return _limited(trial, max(budget, 20))


def _from_miniature(goal: Goal) -> Trial | None:
    """Optimise the stand-in, then retreat from its optimum until the real plant has a proof."""
    small = first_trial(replace(goal, request=goal.request.miniature()))
    if small is None:
        return None
    best = descend(small, 24).point
    for retreat in (0.0, 0.4, 1.0):
        point = best | {"rate": min(best["rate"], 1.0) - 2 * retreat}
        point |= {key: best[key] - retreat for key in ("pace", "integral")}
        if trial := goal.attempt(point):
            return trial
    return None


def _insist(trial: Trial, budget: int) -> Trial:
    """Descend, and go on with a heavier penalty while a limit is broken and yielding."""
    trial = descend(trial, budget)
    for _ in range(3):
        if trial.excess <= 0:
            break
        before = trial.excess
        trial.goal = replace(trial.goal, strictness=3 * trial.goal.strictness)
        trial = descend(trial, max(budget, 8))
        if trial.excess > 0.8 * before:
            break
    return trial


def _limited(free: Trial, budget: int) -> Trial:
    """Keep a design that the input limits allow; otherwise slow it until they do."""
    request = free.goal.request
    if free.closed.start_moments is None or region.room(free.closed).min() <= 0:
        return free
    goal = Goal(request, free.goal.delay, regional=True)
    # With no swing, a slower rate only widens the region; a design leaves itself room to tune.
    calm = -3.0 if request.K is None else -7.0
    point = free.point | {"region_rate": -1.0 if free.closed.swing().any() else calm}
    trial = goal.attempt(point)
    if trial and trial.excess <= 0:
        return trial
    slowing = min(trial.excess, 8.0) if trial and request.K is None else 0.0
    points = [_slowed(point, share * slowing) for share in (1, 0.5) if slowing]
    starts = [start for start in (trial, *map(goal.attempt, points)) if start]
    if not starts:
        return free
    return _insist(min(starts, key=lambda each: each.score), budget)


def _slowed(point: Point, slowing: float) -> Point:
    """The fleet's modes have s² + (λ + ℓ)s + λ = 0, so λ goes with the square of the pace."""
    powers = {"pace": 1, "curvature": 1, "coupling": 2}
    slowed = {key: value - powers.get(key, 0) * slowing for key, value in point.items()}
    return slowed | {"rate": min(point["rate"], 0.5)}
