"""Each agent's bound, error budget and tube, for the output of `certify`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from robustcoord_ros.errors import some
from robustcoord_ros.methods.tracking.parts import AnyTracker
from robustcoord_ros.methods.tracking.proof import Budget, LinearTracker
from robustcoord_ros.methods.tracking.trackers.centred_drive import CentredDrive
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.pid import PidGains
from robustcoord_ros.model.arrays import grouped

_MOST_SHOWN = 12  # trackers, those with the largest ε first
_MOST_GAINS = 12  # that are printed; --json has them all
_LABELS = {
    "sector": "the actuator's gain (plant.sector)",
    "additive": "dead zone, quantisation and disturbance (actuator)",
    "sensor_noise": "sensor noise (sensor.noise)",
    "sensor_step": "sensor resolution (sensor.step)",
    "heading_error": "error of the heading (robot.heading_error)",
    "delay": "delay (design.delay)",
    "lag": "actuator lag (plant.lag)",
    "model_error": "errors in A and B0 (plant.error)",
    "clipping": "clipped inputs (input_limit)",
    "sinking": "height lost in tilting (robot.sink_rate)",
    "load": "a constant load (plant.load)",
    "friction": "dry friction (plant.friction)",
    "backlash": "backlash (plant.backlash)",
    "gravity": "the arm's weight (plant.gravity)",
    "compensator": "the compensator, at its worst (design.integrator)",
    "dead_time": "dead time, where it is not known exactly (plant.dead_time)",
    "operating_point": "the operating point, which is fed forward (plant.operating_point)",
    "creep": "the way to stop from a creep (plant.lag, design.delay, actuator)",
    "sampling": "motion between samples (period)",
}


def entries(trackers: Sequence[AnyTracker], budgets: Sequence[Budget]) -> dict[str, Any]:
    """For `--json`: lists with an entry for each agent."""
    rates = [each.rate for each in trackers]
    robots = [each if isinstance(each, GoToGoal) else None for each in trackers]
    linear = [each if isinstance(each, LinearTracker) else None for each in trackers]
    regions = [each.arrives_within if each else math.inf for each in robots]
    return {
        "collision_free": avoids_collisions(trackers),
        "settles_within": [size if math.isfinite(size) else None for size in regions],
        "error_budget": [None if "unproved" in budget else budget for budget in budgets],
        "tube": [each.tube for each in trackers],
        "reference_rate": [rate if math.isfinite(rate) else None for rate in rates],
        "keeps_range": [each.keeps_range for each in trackers],
        "may_clip": [each.may_clip for each in trackers],
        "tracker": [each and _design(each) for each in linear],
        "resting_band": [each and each.resting_band for each in linear],
        "resting_error": [each and each.resting_error for each in linear],
    }


def _design(tracker: LinearTracker) -> dict[str, Any]:
    gains = tracker.gains
    kind, names = ("pid", "kp ki kd") if isinstance(gains, PidGains) else ("lqg", "K L")
    return {
        "type": kind,
        "integrator": gains.integral,
        "compensator": tracker.compensator and tracker.compensator.limit,
        "gains": {name: getattr(gains, name).tolist() for name in names.split()},
    }


def lines(
    trackers: Sequence[AnyTracker],
    tracker_of_agent: Sequence[int],
    budgets: Sequence[Budget],
) -> list[tuple[str, str]]:
    """For each tracker, the agents that share it and the budget of the worst of them."""
    blocks, periods = [], {tracker.period for tracker in trackers}
    for rows, first in grouped(tracker_of_agent):
        indices = np.arange(len(budgets))[rows].tolist()
        budget = max((budgets[index] for index in indices), key=lambda each: sum(each.values()))
        names = agent_names([index + 1 for index in indices], len(budgets), most=3)
        tracker = trackers[tracker_of_agent[first]]
        period = f" at a period of {tracker.period:g} s" * (len(periods) > 1)
        blocks.append((sum(budget.values()), _block(names, period, tracker, budget)))
    if (hidden := len(blocks) - _MOST_SHOWN) > 0:
        blocks = sorted(blocks, key=lambda block: -block[0])[:_MOST_SHOWN]
        blocks.append((0.0, [("", f"and {hidden} more with a smaller ε; --json has them all")]))
    found = [("method", "tracking"), *(line for _, block in blocks for line in block)]
    if avoids_collisions(trackers):
        found.append(("collisions", "none, by proof, as far as each robot's pose is true"))
    return found


def agent_names(numbers: Sequence[int], count: int, most: int = 6) -> str:
    """These agents of a fleet of `count`, cut off after `most` numbers."""
    if len(numbers) == count:
        return "every agent"
    noun = "agents" if len(numbers) > 1 else "agent"
    return f"{noun} {some([str(number) for number in numbers], most)}"


def avoids_collisions(trackers: Sequence[AnyTracker]) -> bool:
    radii = _radii(trackers)
    return bool(radii) and all(radii)


def has_radius(trackers: Sequence[AnyTracker]) -> bool:
    return any(_radii(trackers))


def _radii(trackers: Sequence[AnyTracker]) -> list[float | None]:
    models = [each.model for each in trackers if not isinstance(each, LinearTracker)]
    return [model.base.radius for model in models if model]


def lag_line(rate: float, lag: float | None) -> tuple[str, str]:
    behind = (
        "an agent's limits keep it from following" if lag is None else f"{lag:.2g} is an estimate"
    )
    return "moving optimum", f"the lag at {rate:g}/s is not proved; {behind}"


def optimiser_lag_line(lag: float) -> tuple[str, str]:
    conditions = "no centre moves faster than that, and a round takes a period"
    return "", f"the optimiser alone lags by at most {lag:.2g}, if {conditions}"


def _declared(tracker: LinearTracker) -> Budget:
    """The effects that have a line in the budget even where they cost nothing."""
    known = tracker.assumptions
    sizes = {
        "operating_point": np.r_[known.origin, known.input_origin],
        "load": known.load,
        "dead_time": known.dead_time,
    }
    return {cause: 0.0 for cause, size in sizes.items() if np.any(size)}


def _design_lines(tracker: LinearTracker) -> Iterator[str]:
    design = _design(tracker)
    kind = "your PID" if design["type"] == "pid" else "an observer and state feedback"
    if design["integrator"]:
        yield f"runs {kind}, with an integrator"
    elif most := design["compensator"]:
        yield f"runs {kind}, with integral action in a compensator that adds up to ±{most:.3g}"
    else:
        remedy = "a ki" if design["type"] == "pid" else "`design.integrator: true`"
        yield f"runs {kind}, with no integrator, so it may rest off its goal; {remedy} adds one"
    gains = {name: np.ravel(values) for name, values in design["gains"].items()}
    if sum(map(len, gains.values())) <= _MOST_GAINS:
        texts = {name: ", ".join(f"{each:.3g}" for each in row) for name, row in gains.items()}
        yield "  " + "; ".join(f"{name} = {text}" for name, text in texts.items())


def _block(names: str, period: str, tracker: AnyTracker, budget: Budget) -> list[tuple[str, str]]:
    assert isinstance(tracker, (LinearTracker, GoToGoal))  # only a certified fleet is described
    epsilon = sum(budget.values())
    found = [(names, f"ε = {epsilon:.3g}{period}" + ", of which" * (epsilon > 0))]
    declared = _declared(tracker) if isinstance(tracker, LinearTracker) else {}
    for cause, size in sorted((declared | budget).items(), key=lambda item: -item[1]):
        if size > 0 or cause in declared:
            share = size / epsilon if size else 0
            found.append(("", f"  {size:<9.2g}{share:4.0%}  {_LABELS[cause]}"))
    if isinstance(tracker, GoToGoal):
        found.append(("", f"drives at up to {tracker.model.base.max_speed:.3g} m/s"))
        if isinstance(tracker, CentredDrive):
            degrees = math.degrees(tracker.precision.heading_tolerance)
            found.append(("", f"ε is for its centre; it ends within {degrees:.2g}° of a heading"))
        if math.isfinite(region := tracker.arrives_within):
            found.append(("", f"ε is proved once it stays within {region:.2g} m of its goal"))
        return found
    found += [("", line) for line in _design_lines(tracker)]
    if tracker.resting_error and tracker.resting_error < epsilon:
        band = tracker.resting_band
        reading = f"within {band:.2g} of its goal" if band else "at its goal"
        if tracker.assumptions.friction and not tracker.assumptions.backlash:
            reading += ", if it has no backlash"
        found.append(
            ("", f"is within {tracker.resting_error:.2g} whenever its reading is {reading}")
        )
    if tracker.tube is not None:
        span = tracker.assumptions.output_range
        reference = f"a reference that moves at up to {tracker.rate:.3g}/s"
        if tracker.tube > np.linalg.norm(span.high - span.low):
            useless = "the bound on the way is useless, being wider than `range`"
            found.append(("", f"follows {reference}; {useless}"))
        else:
            found.append(("", f"stays within {tracker.tube:.3g} of {reference}"))
    if tracker.keeps_range:
        found.append(("", "its output never leaves `range`"))
    elif tracker.keeps_range is not None:
        found.append(("", "its output is not proved to stay inside `range`; a guard watches it"))
    if tracker.may_clip:
        found.append(("", "its input may touch a limit, which the bounds allow for"))
    elif tracker.assumptions.input_limits.bounded:
        found.append(("", "its input never saturates"))
    return found
