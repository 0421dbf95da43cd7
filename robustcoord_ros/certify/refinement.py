"""Once the gain is fixed: the tightest ε without delay, and the widest delay margin."""

from __future__ import annotations

from dataclasses import replace

from robustcoord_ros.certify import region
from robustcoord_ros.certify.closed_loop import ClosedLoop
from robustcoord_ros.certify.design import effort
from robustcoord_ros.certify.family import Request
from robustcoord_ros.certify.proof import Proof
from robustcoord_ros.certify.sdp import solve
from robustcoord_ros.certify.search import Goal, Trial, descend, priced_swing

_DELAY_COST = 3.0  # a margin is widened only while its bound is within this factor of ε's


def without_delay(trial: Trial) -> Proof:
    """The tightest bound found for agents that step together."""
    closed, request = trial.closed, trial.goal.request
    found = trial.proofs()[:1]
    if trial.goal.delay:
        given = Request(
            closed.facts, request.limits, closed.K, closed.objective_scale, closed.coupling
        )
        if start := Goal(given, 0.0).attempt({"rate": trial.point["rate"]}):
            tuned = descend(start, 4) if effort(request) < 10 else start
            found += [each.proofs()[0] for each in (start, tuned) if each.excess <= 0]
    best = found[-1]
    if closed.lasting_swing().any() and effort(request) < 40:
        speed = min(closed.loop(0.0, best.decay_rate).speed, 1 / closed.facts.period)
        fast = max(0.35 * speed, 2 * best.decay_rate)
        sharper = _prove(closed, replace(best, delay=0.0, fast_rate=fast), _level(closed, best))
        return sharper or best
    return best


def with_delay(trial: Trial, nominal: Proof, longest: float) -> list[Proof]:
    """The proofs for the delay margin: the error bound's, and then the region's.

    A margin that was designed for is kept. Otherwise it is found by bisection, up to `longest`.
    """
    best, closed = trial.proofs(), trial.closed
    if best[0].delay or trial.goal.request.limits.delay is not None:
        return best
    ceiling = _DELAY_COST**2 * _level(closed, best[0])
    low, high = 0.0, min(0.8 / closed.loop(0.0, nominal.decay_rate).speed, longest)
    claims = [replace(best[0], decay_rate=best[0].decay_rate / 2), *best[1:2]]
    for _ in range(7 if effort(trial.goal.request) < 10 else 4):
        delay = min(float(f"{(low + high) / 2:.2g}"), longest)
        found = [_prove(closed, replace(claims[0], delay=delay), ceiling)]
        if found[0] and claims[1:]:
            found += _prove_region(closed, replace(claims[1], delay=delay))
        if all(found):
            low, best = delay, list(filter(None, found))
        else:
            high = delay
    return best


def _prove(closed: ClosedLoop, claim: Proof, ceiling: float = float("inf")) -> Proof | None:
    solution = solve(claim.program(closed, priced_swing(closed)), ceiling)
    if solution is None or solution.cost > ceiling:
        return None
    return replace(claim, matrices=solution.values)


def _prove_region(closed: ClosedLoop, claim: Proof) -> list[Proof | None]:
    solutions = [solve(program) for program in region.region_programs(closed, claim)]
    proofs = [replace(claim, matrices=solution.values) for solution in solutions if solution]
    inside = len(proofs) == len(solutions) and region.region_of(closed, proofs).share <= 1
    return list(proofs) if inside else [None]


def _level(closed: ClosedLoop, proof: Proof) -> float:
    return proof.level(priced_swing(closed), closed.facts.agents)
