"""A true machine's distance from a moving goal: the nominal loop's, and its own from that."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.methods.tracking.bounds import Sources
from robustcoord_ros.methods.tracking.integrals import PeriodIntegrals
from robustcoord_ros.methods.tracking.moving.nominal import Nominal
from robustcoord_ros.methods.tracking.moving.responses import Responses, Signals
from robustcoord_ros.methods.tracking.peak_gains import ROUNDING
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.trackers.sampled import SampledPlant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box


def moving_error(tracker: LinearTracker, nominal: Nominal) -> float:
    """The bound of Theorem 5, which is taken about the true rest in the middle of the way."""
    assert tracker.analysis
    N, M, plant = tracker.gains.N, tracker.gains.M, tracker.loop.plant
    peaks = Responses.of(tracker).split(nominal.peaks)
    middle = (nominal.references.low + nominal.references.high) / 2
    swing = nominal.references.high - middle
    commands = Box(nominal.commands.low - M @ middle, nominal.commands.high - M @ middle)

    # Between the samples, the nominal plant answers commands that are at most this many steps old.
    age = 2 + math.ceil((plant.latest + 2 * plant.assumptions.lag) / plant.period)
    pushed = plant.assumptions.slope * (peaks.command + age * abs(M) @ nominal.step)
    integrals = PeriodIntegrals.of(plant)
    between = integrals.from_state @ peaks.state + integrals.from_forcing[:, : len(M)] @ pushed
    state = abs(N) @ swing + peaks.state + between[len(middle) :]

    slopes, switching, response = _switching(tracker, nominal, peaks, swing, commands)
    columns = (slopes, commands.peak, state, switching, response)
    varying, steady_input, steady_state, switching, response = (each[:, None] for each in columns)
    sources = Sources(
        varying_input=varying,
        steady_input=steady_input,
        steady_state=steady_state,
        known_input=switching,
        known_response=response,
    )
    deviation = tracker.analysis.moving(middle, sources, commands)
    total = peaks.output + 2 * between[: len(middle)] + nominal.miss + deviation
    return float(np.linalg.norm(total)) * (1 + ROUNDING)


def _switching(
    tracker: LinearTracker, nominal: Nominal, peaks: Signals, swing: Array, commands: Box
) -> tuple[Array, Array, Array]:
    """What the sector acts on as a peak; the rest of the input's error; and the response to it."""
    assert tracker.analysis
    plant, loop = tracker.loop.plant, Responses.of(tracker).switched
    if not (loop and (gains := tracker.analysis.switched)):
        error = plant.assumptions.slope * _steps_apart(plant) * peaks.command_step
        return commands.peak, error, tracker.analysis.gains.actuator @ error
    error = (loop.period.weights @ peaks.switching).max(keepdims=True)
    response = np.minimum(gains.actuator @ error, nominal.switching)
    return (
        abs(tracker.gains.M) @ (swing + peaks.smoothed),
        error + loop.period.tail.max() * peaks.command_step,
        response + gains.lag @ peaks.command_step,
    )


def _steps_apart(plant: SampledPlant) -> float:
    """The mean number of steps between the command that acts and the nominal one, at most."""
    h, lag, late = plant.period, plant.assumptions.lag, plant.latest - plant.nominal
    whole = math.ceil(late / h)
    return whole + (math.exp((late - whole * h) / lag) / -math.expm1(-h / lag) if lag else 0.0)
