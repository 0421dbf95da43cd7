"""The verdict on each step: what the fleet said of it, held against the true outputs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.grid import squared_distance
from robustcoord_ros.analysis.series.membership import parked_at
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.series.steps import StepLog
from robustcoord_ros.analysis.verdict.headings import WrongHeading, heading_errors, worst_heading
from robustcoord_ros.model.arrays import Array

Outcome = Literal["done", "failed", "cancelled", "not finished", "not begun", "unknown"]
_OUTCOMES: dict[str, Outcome] = {
    "step_done": "done",
    "step_failed": "failed",
    "step_cancelled": "cancelled",
    "step_refused": "not begun",
}
_OMITTED = " (if it changes a cost on another host, say so here with `objective: private`)"


@dataclass(frozen=True)
class StepResult:
    """`seconds` runs from `start` to the step's end. What is not known is None.

    `error` is the largest true distance of an agent from the step's goal at that end, or over the
    hold of a step that was done. `away` has the agents that were outside `within` then.
    The `parked` agents had no part in its end. `fault` says why the step fails the run, if it does.
    """

    step: int
    summary: str
    outcome: Outcome
    live: bool
    start: float | None = None
    seconds: float | None = None
    error: float | None = None
    within: float | None = None
    away: tuple[int, ...] = ()
    fault: str | None = None
    parked: tuple[int, ...] = ()

    @property
    def done(self) -> bool:
        return self.outcome == "done"

    @property
    def label(self) -> str:
        return "live" if self.live else str(self.step)

    def __getitem__(self, key: str) -> Any:
        """A step can also be read as its entry in the JSON."""
        return self.to_dict()[key]

    def to_dict(self) -> dict[str, Any]:
        values = {name: value for name, value in vars(self).items() if name != "fault"}
        return values | {"done": self.done, "away": list(self.away), "parked": list(self.parked)}


def judge_steps(run: Run) -> list[StepResult]:
    """One for each step of the scenario's mission, and for each that was sent live."""
    results: list[StepResult] = []
    start: float | None = run.span[0] if run.conditions.from_start else None
    dropped = any(log.halted or (log.live and log.started) for log in run.steps)
    for log in (log for log in run.steps if log.number):
        begun = log.started.time if log.started else None
        result = _judge(run, log, begun if log.live or start is None else start)
        waited_for = not (log.live or dropped or any(each.fault for each in results))
        if result.outcome in ("not finished", "not begun") and waited_for:
            result = _with_fault(run, result, f"was {result.outcome} when the run ended")
        results.append(result)
        start = log.ended.time if log.ended else None
    return results


def _judge(run: Run, log: StepLog, start: float | None) -> StepResult:
    summary = log.step.summary if log.step else log.started.detail if log.started else "unknown"
    outcome: Outcome = _OUTCOMES[log.ended.kind] if log.ended else "not finished"
    if not (log.started or log.ended):
        outcome = "unknown" if _unseen(run, log) else "not begun"
    if outcome in ("unknown", "not begun"):
        return StepResult(log.number, summary, outcome, log.live)
    end = log.ended.time if log.ended else run.span[1]
    settings = run.mission_settings
    within = None
    if log.step:
        within = settings.within_for(log.step) if settings else log.step.within
    rows, attested = _last_samples(run, log, end)
    gaps = _gaps(run, log, rows)
    error = float(np.linalg.norm(gaps, axis=2).max())
    least = np.sqrt(squared_distance(gaps, run.sensor_error)).max(axis=0)
    # An agent that has left cannot say that it is near.
    away = (least > (within or math.inf)) | ~run.present(run.sample_times[rows[-1:]])[0]
    parked = parked_at(run.events, end)
    away[[agent - 1 for agent in parked if agent <= len(away)]] = False
    early = attested and bool((least > (within or math.inf)).any())
    if outcome == "done" and not early:
        away[:] = False
    result = StepResult(
        log.number, summary, "failed" if early else outcome, log.live, start,
        None if start is None else max(end - start, 0.0),
        error if math.isfinite(error) else None, within,
        tuple((np.flatnonzero(away) + 1).tolist()), parked=parked,
    )  # fmt: skip
    if early:
        what = f"was reported done at {wording.seconds(end)}, but was not"
        return _with_fault(run, result, what + _OMITTED * _may_omit_costs(run, log))
    if outcome == "done" and (wrong := _wrong_heading(run, log, rows[-1:])):
        name = "a step that was sent live" if log.live else f"step {log.number}"
        fault = f"{name} ({summary}) was reported done at {wording.seconds(end)}, but {wrong}"
        return replace(result, outcome="failed", away=(wrong.agent,), fault=fault)
    if outcome == "failed" and log.ended:
        what = f"failed at {wording.seconds(end)}, since {log.ended.detail}"
        return _with_fault(run, result, what)
    return result


def _wrong_heading(run: Run, log: StepLog, rows: Array) -> WrongHeading | None:
    """Robots that follow a leader have no place to rest at, and so no heading."""
    legs = [epoch.leg for epoch in run.epochs if epoch.step is log and not epoch.held]
    if not (legs and (leg := legs[-1])) or leg.step.follow:
        return None
    asked = np.array([task.heading for task in leg.tasks], float)
    return worst_heading(run, heading_errors(run, run.sample_times[rows], asked))


def _may_omit_costs(run: Run, log: StepLog) -> bool:
    """Whether the goal is known only by an earlier `go_to`, which another host's step may undo."""
    private = run.scenario is not None and None in run.scenario.problems
    return bool(private and not log.live and log.step and log.step.go_to is None)


def _unseen(run: Run, log: StepLog) -> bool:
    """Whether the step may have been taken without the recording showing it."""
    seen = [
        other.number for other in run.steps if not other.live and (other.started or other.ended)
    ]
    if log.live or seen:
        return not log.live and log.number < max(seen)
    return not (run.conditions.from_start and run.conditions.has_events)


def _last_samples(run: Run, log: StepLog, end: float) -> tuple[Array, bool]:
    """The samples of a step's hold or else its last, and whether the fleet vouched for those."""
    times = run.sample_times
    goals = run.goals
    last = max(int(np.searchsorted(times, end + run.period / 2)) - 1, 0)
    if not (goals and log.step and log.ended and log.ended.kind == "step_done"):
        return np.array([last]), False
    clock = goals.clock[: last + 1]
    rounding = 1e-6 * run.period
    until = log.ended.fields.clock
    if len(run.recorded) == 1:  # a restart sets a lone agent's clock back, and it polls only itself
        clock = times[: last + 1]
        until = end - run.period
    final = min(int(np.searchsorted(clock, until - rounding)), last)
    # Each agent began its hold by its own clock.
    slip = float(
        goals.slip[: final + 1][clock[: final + 1] >= until - log.step.hold].max(initial=0)
    )
    if math.isinf(slip):
        return np.array([last]), False
    first = int(np.searchsorted(clock, until - log.step.hold + slip - rounding))
    return np.arange(min(first, final), final + 1), abs(clock[final] - until) <= run.period + slip


def _gaps(run: Run, log: StepLog, rows: Array) -> Array:
    """(rows, N, p) from where the step was to take each agent; NaN unless both are truly known."""
    time = run.sample_times[rows[-1]] + run.period / 2
    epochs = [e for e in run.epochs if e.step is log and e.start <= time and not e.held]
    outputs = np.where(run.estimated[:, None], np.nan, run.x[rows])
    if not (run.goals and epochs and (leg := epochs[-1].leg)):
        return outputs * np.nan
    if leg.follows_topic:
        own = np.flatnonzero(run.epoch_index(run.sample_times) <= run.epochs.index(epochs[-1]))
        rows = np.minimum(rows, own.max(initial=0))  # the next step may begin at this very sample
        gaps = outputs - run.goals.optima[rows] - run.goals.offsets[rows]
        return np.where(epochs[-1].present[:, None], gaps, 0.0)
    optimum = epochs[-1].optimum
    gaps = outputs - leg.offsets - (np.nan if optimum is None else optimum)
    return np.where(epochs[-1].present[:, None], gaps, 0.0)


def _with_fault(run: Run, result: StepResult, what: str) -> StepResult:
    name = "a step that was sent live" if result.live else f"step {result.step}"
    clause = f"{name} ({result.summary}) {what}"
    present = run.epochs[-1].present
    gone = [agent for agent in result.away if not present[agent - 1]]
    far = [agent for agent in result.away if agent not in gone]
    details = [f"{wording.agents(gone)} had left"] if gone else []
    if far:
        details.append(
            f"{wording.agents(far)} {'were up to' if len(far) > 1 else 'was'} "
            f"{wording.number(result.error)} from the goal, and `within` is "
            f"{wording.number(result.within)}"
        )
    if not details and result.error is not None:
        who = "all other agents" if result.parked else "all agents"
        details = [f"{who} were near the goal, but had yet to end their way or their hold"]
    if parked := result.parked:
        details.append(f"{wording.agents(parked)} {'were' if len(parked) > 1 else 'was'} parked")
    return replace(result, fault=": ".join([clause, "; ".join(details)]) if details else clause)
