"""Which of a run's breaches is the cause, and which only followed from it."""

from __future__ import annotations

from robustcoord_ros.analysis.series.intervals import covered
from robustcoord_ros.analysis.series.run import BRIEF, Breach, Run
from robustcoord_ros.analysis.verdict.bounds import Bounds
from robustcoord_ros.analysis.verdict.collisions import deepest, explains_touch
from robustcoord_ros.model.workspace import MARGIN

ONE_DELAY = 2.5  # seconds that one delay can fill, as nodes review their delay once a second
_TOGETHER = 2.0  # seconds: nodes notice some faults this much later than others
# Of breaches that begin together, an earlier one in this list can bring about the later ones.
_ORDER = (
    "guard", "halt", "identity", "lost", "running", "graph", "problem", "delay", "period",
    "sector", "model", "sensor", "saturation", "deadlock",
)  # fmt: skip
_SYMPTOMS = ("sector", "model", "saturation")  # what bad timing can make a plant show


def confirmed_suspects(run: Run, bounds: Bounds) -> list[Breach]:
    """Those that can explain a missed bound or a touch, or that make a met bound meaningless."""
    stopped = any(breach.assumption == "guard" for breach in run.breaches)
    missed = stopped or run.diverged or (bounds.excess[run.steady] > 0).any()
    peak = run.error[run.steady].max()
    if bounds.moving and (overrun := bounds.moving.overrun):
        missed = True
        peak = max(peak, overrun.error)
    return [
        suspect.breach
        for suspect in run.suspects
        if ((missed or suspect.hides > bounds.target[-1]) and not peak > suspect.reach)
        or (explains_touch(run, suspect.breach) and 2 * suspect.size > MARGIN + deepest(run))
    ]


def first_cause(run: Run, breaches: list[Breach]) -> Breach:
    """The earliest that is serious; among minor ones alone, the longest.

    Timing is the cause of what the plant then did if it was bad before, and for most of that time.
    """
    serious = [breach for breach in breaches if not breach.minor]
    if not serious:
        longest = max(breach.end - breach.start for breach in breaches)
        close = [breach for breach in breaches if breach.end - breach.start >= 0.9 * longest]
        return max(close, key=lambda breach: (bool(breach.detail), breach.end - breach.start))
    earliest = min(breach.start for breach in serious)
    first = min(
        (breach for breach in serious if breach.start <= earliest + _TOGETHER),
        key=lambda breach: (_ORDER.index(breach.assumption), breach.start - breach.end),
    )
    if first.assumption in _SYMPTOMS:
        timing = [
            breach
            for breach in run.breaches
            if breach.assumption in ("delay", "period")
            and breach.start <= first.start
            and breach.end - breach.start > ONE_DELAY
            and covered([(breach.start, breach.end)], first.start, first.end)
            > 0.9 * (first.end - first.start)
        ]
        return first_cause(run, timing) if timing else first
    return first


def before_the_guard(run: Run, trip: Breach) -> Breach | None:
    """What may have made a guard trip. Every runaway ends in saturation, so that counts only if
    the run began with it."""
    earlier = [
        breach
        for breach in run.breaches
        if breach.assumption != "guard"
        and (breach.assumption != "saturation" or breach.start < run.times[0] + BRIEF / 4)
        and breach.start < trip.start - run.period
        and breach.end > trip.start - _TOGETHER
        and (not breach.minor or breach.detail)
        and breach.agents
    ]
    return first_cause(run, earlier) if earlier else None
