"""Whether a fleet that is outside its bound still gets nearer. The thresholds are not proved."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.metrics import disagreement
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.bounds import CONVERGED, Bounds, agent_distances
from robustcoord_ros.analysis.verdict.motion import STRETCH
from robustcoord_ros.analysis.verdict.progress import arrival, no_nearer_since, undisturbed_since
from robustcoord_ros.analysis.verdict.routed import Progress, follows_optimiser
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.safety.sector import ROUNDING

_MEASURABLE = 1e-3  # of what is left: at a slower pace, that takes over a thousand such stretches
_PERIODS = 50  # in the shortest stretch that can show a standstill
_BLOCKS = 5
_INTEGRATOR = 1e-4  # 1/s: a slower pole delays no response
_SWINGS = 3.0  # certified time constants, in which an error may rise or swing before it falls


class Trend(NamedTuple):
    """`undecided` is a run that is too short to tell. `since` is the start of what was compared."""

    name: Literal["approaching", "undecided", "stalled"]
    since: float


def find_trend(run: Run, bounds: Bounds) -> Trend:
    """Over the last fifth of the time since the fleet last had to settle anew."""
    assert run.certificate
    if (since := no_nearer_since(run)) is not None:
        return Trend("stalled", since)
    progress = Progress(run)
    begun, last = undisturbed_since(run), run.span[1]
    if progress.under_way:  # one that gets nowhere has broken an assumption
        return Trend("approaching", begun)
    begun = max(begun, progress.finished_at)
    times, gap = run.sample_times, bounds.excess[run.sample_steps]

    def between(start: float, end: float) -> Array:
        return np.asarray(gap[(times >= start - run.period / 2) & (times <= end + run.period / 2)])

    fifth = (last - begun) / 5
    stretch = max(fifth, least_stretch(run))
    under_way = arrival(run) >= times[-1]  # a robot, which may be on a detour
    if last - stretch >= begun and not under_way and _stands(between(last - stretch, last)):
        return Trend("stalled", last - stretch)
    earlier = between(begun, last - fifth / 2)
    new_low = len(earlier) > 0 and gap[-3:].max() < (1 - _MEASURABLE) * earlier.min()
    if new_low or any(
        _fell(between(last - 2 * length, last - length), between(last - length, last))
        for length in (fifth / 2, fifth, 2 * fifth)
    ):
        return Trend("approaching", last - fifth)
    rate = run.certificate.envelope_rate(run.conditions.delayed)
    due = max(begun + run.certificate.travel_time(), arrival(run)) + dead_time(run) + _SWINGS / rate
    if last - 2 * stretch >= due:
        return Trend("stalled", last - 2 * stretch)
    return Trend("undecided", begun)


def standstill(run: Run, bounds: Bounds) -> str | None:
    """A clause on outputs that stand still outside the bound. Unlike the trend of the error, this
    shows while the optimum moves, or is not known."""
    first, last = run.span
    since = last - max((last - first) / 5, least_stretch(run))
    rows = np.flatnonzero(run.sample_times >= since)
    if since < max(first, Progress(run).finished_at) or len(rows) < 2 * _BLOCKS:
        return None
    outputs = run.x[rows][:, run.epochs[-1].present & run.recorded].reshape(len(rows), -1)
    excess = bounds.excess[run.sample_steps[rows]]
    where = "away from the optimum"
    if np.isnan(excess).any():
        excess = disagreement(run, rows) - _allowed_disagreement(run)
        where = "although they do not agree"
    if not (excess.mean() > 0 and all(_is_level(each, excess.mean()) for each in outputs.T)):
        return None
    return (
        f"the outputs stood still from {wording.seconds(since)} to {wording.seconds(last)}, "
        f"{where}: check that nothing holds the machines, and check their drivers and sensors"
    )


def _allowed_disagreement(run: Run) -> float:
    """The error is never below the disagreement. The outputs' mean stands in for the optimum, so
    ε is doubled. NaN if there is no ε."""
    present = run.epochs[-1].present & run.recorded
    outputs = (run.x[-1] - run.offsets_at(run.times[-1:])[0])[present]
    if run.allocation or not (run.certificate and len(outputs) and np.isfinite(outputs).all()):
        return np.nan
    epsilon = run.certificate.epsilon_for(outputs.mean(axis=0), len(outputs), delayed=True)
    if epsilon is None:
        return np.nan
    tolerance = max(CONVERGED, ROUNDING * float(np.linalg.norm(outputs)))
    return max(2 * epsilon, tolerance) + float(np.linalg.norm(run.sensor_error))


def least_stretch(run: Run) -> float:
    """A slow plant, such as a heater, may show nothing for about its longest time constant."""
    lengths = [STRETCH, *(_PERIODS * run.period_of(i + 1) for i in range(len(run.recorded)))]
    for plant in {id(agent.plant): agent.plant for agent in run.agents}.values():
        poles = abs(np.linalg.eigvals(plant.A))
        lengths += [plant.lag, *(1 / poles[poles > _INTEGRATOR]).tolist()]
    return max(lengths) + dead_time(run)


def dead_time(run: Run) -> float:
    """The longest for which a plant may show nothing at all of a command."""
    return max((agent.plant.dead_time[1] for agent in run.agents), default=0.0)


def _noise(gap: Array) -> float:
    """About how far a sample is off the smooth curve through its neighbours."""
    return float(np.median(abs(np.diff(gap, 2)))) if len(gap) > 2 else 0.0


def _stands(gap: Array) -> bool:
    """Whether the error stays outside, and its mean changes by no more than its noise explains."""
    return len(gap) >= 2 * _BLOCKS and gap.mean() > 0 and _is_level(gap, gap.mean())


def _is_level(series: Array, scale: float) -> bool:
    means = [block.mean() for block in np.array_split(series, _BLOCKS)]
    chance = 3 * _noise(series) / np.sqrt(len(series) / _BLOCKS)
    return bool(np.ptp(means) <= _MEASURABLE * scale + chance)


def _fell(before: Array, after: Array) -> bool:
    """Whether the peak and the mean of the error are both measurably lower."""
    if not (len(before) and len(after)):
        return False
    least = _MEASURABLE * before.max() + 3 * _noise(after) / np.sqrt(len(after))
    return bool(before.max() - after.max() > least and before.mean() - after.mean() > least)


def _rests_at_a_limit(run: Run, row: int, samples: Array) -> bool:
    """As a heater that is off does, if its goal is below the room's temperature."""
    machine = run.agents[row].machine
    u = run.commanded[samples, row, : machine.plant.m]
    low, high = (1 - ROUNDING) * np.array([machine.input_limits.low, machine.input_limits.high])
    return bool(((u <= low).all(axis=0) | (u >= high).all(axis=0)).any())


def stall_clause(run: Run, bounds: Bounds, since: float) -> str:
    """Who made no progress, and what the commands say of the cause."""
    late = run.sample_times >= since
    errors = np.nan_to_num(agent_distances(run, True)[late].mean(axis=0)) * run.epochs[-1].present
    if bounds.worst_agent:
        errors[bounds.worst_agent.agent - 1] = errors.max()
    rows = np.flatnonzero(errors >= errors.max() / 2)
    who = f"{wording.agents((rows + 1).tolist())} made no progress"
    when = f"from {wording.seconds(since)} to {wording.seconds(run.span[1])}"
    v = run.v[late][[0, -1]]
    planning = np.linalg.norm(v[1] - v[0]) > _MEASURABLE * np.linalg.norm(v[1])
    if planning and follows_optimiser(run) and run.certificate and run.certificate.waits_for_links:
        why = "the optimiser's multipliers still move, but too slowly; check the costs' scales"
    elif any(run.agents[row].robot for row in rows.tolist() if run.agents):
        why = "check that nothing holds a robot, and that its driver obeys only this fleet"
    elif run.agents and all(_rests_at_a_limit(run, row, late) for row in rows.tolist()):
        why = (
            "the input stayed at one end of `input_limit`; free the machine if it is blocked, or "
            "ask for a point that it can hold"
        )
    else:
        why = (
            "check for friction, a load or a limit that is not declared (`plant.friction`, "
            "`plant.load`, `input_limit`), and check the sensors"
        )
    return f"{who} {when}: {why}"
