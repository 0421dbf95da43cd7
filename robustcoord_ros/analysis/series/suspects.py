"""What no node reports, yet can explain a missed bound: a wrong model, or undeclared noise."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.membership import READY
from robustcoord_ros.analysis.series.run import Breach, Run, Suspect
from robustcoord_ros.analysis.series.truth import outside_model
from robustcoord_ros.backends import backend_of
from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.safety.linear_view import LinearView
from robustcoord_ros.safety.sector import ROUNDING, STRIKES

_HORIZON = 20  # steps of prediction: enough for a wrong model to stand out from noise and jitter
_TIMING = 2  # periods by which a command or a sample may be off its beat
_CLEARLY = 1.5  # how far beyond what is declared a residual must be, since its bound is rough
_NOISE_GAIN = 10  # an error of more than this many times the noise has another cause
_EVIDENCE = 10  # samples that must show the noise, so that one glitch does not count
_NOISE_REMEDY = "give its `noise` and `step` under the scenario's key `sensor`"
_MODEL = "the plant of {} did not follow the model"
_MODEL_REMEDY = (
    "correct A and B0, or declare `plant.lag`, `plant.error`, `plant.dead_time`, `plant.load` or "
    "`plant.friction`"
)


def find_suspects(run: Run, measurements: dict[int, Columns]) -> Iterator[Suspect]:
    """A simulated plant is known. A real one is judged by its readings."""
    first, last = run.span
    for number, agent in enumerate(run.agents, 1):
        name = f"agent {number}"
        who = (number,)
        simulated = backend_of(agent).follows_truth
        known = simulated or run.mode == "simulation"
        if known and (detail := outside_model(agent.truth, agent.plant)):
            yield Suspect(Breach("model", who, first, last, _MODEL.format(name), detail))
        elif not simulated and (stream := measurements.get(number)):
            machine = agent.machine
            t = stream["t"]
            rows = np.flatnonzero((t >= first) & (t <= last))
            if len(rows) < 2 * _HORIZON or stream["commanded"].shape[1] != agent.plant.m:
                continue
            own = {key: column[rows[0] : rows[-1] + 1] for key, column in stream.items()}
            noise = _noise(machine, own, run.period_of(number))
            if span := _off_the_model(machine, own, run.period_of(number), noise):
                yield Suspect(Breach("model", who, *span, _MODEL.format(name), _MODEL_REMEDY))
            if (noise > _CLEARLY * LinearView(machine).error).any() and noise.any():
                size = wording.number(noise.max())
                what = f"the readings of {name} showed undeclared sensor noise of about {size}"
                hides = float(np.linalg.norm(abs(machine.output_map) @ noise))
                reach = _NOISE_GAIN * math.sqrt(len(run.recorded)) * hides
                breach = Breach("sensor", who, first, last, what, _NOISE_REMEDY)
                yield Suspect(breach, reach, hides, size=hides)


def _acting(view: LinearView, stream: Columns, period: float) -> Array:
    """The commands as they reach the plant, after its shortest dead time."""
    u = stream["commanded"]
    dead = min(view.dead_periods(period)[0], len(u))
    return np.vstack([np.full((dead, u.shape[1]), np.nan), u[: len(u) - dead]])


def _noise(machine: Machine, stream: Columns, period: float) -> Array:
    """For each reading, about how large its error is: by its steps, or by how it jitters."""
    plant = machine.plant
    found = np.zeros(machine.readings)
    late = slice(len(stream["t"]) // 2, None)
    push = machine.sensor.matrix @ plant.discretise(period)[1] * (plant.alpha + plant.beta) / 2
    bends = np.diff(stream["x"][late], 2, axis=0)
    view = LinearView(machine)
    commanded = np.nan_to_num(_acting(view, stream, period)[late])
    if machine.base:  # its odometry is on a beat of its own, which looks like noise while it moves
        speeds = np.pad(np.linalg.norm(commanded, axis=1), (_HORIZON - 1, 0), "edge")
        slack = _TIMING * period * sliding_window_view(speeds, _HORIZON).max(axis=1)[2:, None]
        bends -= np.clip(bends, -slack, slack)
    else:
        steps = np.diff(commanded, axis=0)[1:]
        bends -= steps @ push.T
        # Friction may take all of a step, and with an uncertain dead time it may come later.
        taken = np.minimum(abs(steps), 2 * view.friction)
        if view.dead_periods(period)[1]:
            taken = np.maximum(taken, 2 * abs(steps).max(axis=0, initial=0.0))
        slack = taken @ abs(push).T
        bends -= np.clip(bends, -slack, slack)
    bends = bends[np.diff(stream["step"][late].astype(np.int64), 2) == 0]
    for k, (x, bend) in enumerate(zip(stream["x"].T, bends.T, strict=True)):
        # Noise makes the second difference alternate, and be up to four times its own size.
        if len(bend) > _EVIDENCE and bend[1:] @ bend[:-1] < -0.4 * (bend @ bend):
            found[k] = np.sort(abs(bend))[-_EVIDENCE] / 4
        changes = abs(np.diff(x))
        if len(changes := changes[changes > 0]) >= _EVIDENCE:
            counts = changes / changes.min()
            if abs(counts - counts.round()).max() < 0.05:
                found[k] = max(found[k], changes.min() / 2)
        found[k] *= found[k] > ROUNDING * abs(x).max()  # boards send single precision
    return found


def _off_the_model(
    machine: Machine, stream: Columns, period: float, noise: Array
) -> tuple[float, float] | None:
    """When the state moved as no declared plant could. It needs every state to be measured.

    A robot with a `base` lags in its own frame, so its point follows no such plant.
    """
    plant = machine.plant
    sensor = machine.sensor
    if machine.base or np.linalg.matrix_rank(sensor.matrix) < plant.n:
        return None
    inverse = np.linalg.pinv(sensor.matrix)
    view = LinearView(machine)
    x = stream["x"] @ inverse.T
    x_error = abs(inverse) @ np.maximum(view.error, 2 * noise) + ROUNDING * abs(x).max(axis=0)
    x -= plant.origin
    u = np.clip(_acting(view, stream, period), -machine.actuator.limit, machine.actuator.limit)
    known = view.known(stream["x"])
    centre, radius = (plant.alpha + plant.beta) / 2, (plant.beta - plant.alpha) / 2
    Ad, Bd = plant.discretise(period)
    A_error, B_error = plant.error_bounds
    starts = np.arange(0, len(x) - _HORIZON, _HORIZON)
    predicted = x[starts]
    allowed = np.tile(x_error, (len(starts), 1))
    whole = np.ones(len(starts), bool)
    largest = np.zeros((len(starts), plant.m))
    for rows in starts + np.arange(1, _HORIZON + 1)[:, None]:
        whole &= (stream["step"][rows] == stream["step"][rows - 1] + 1) & (
            stream["status"][rows] == READY
        )
        predicted = predicted @ Ad.T + (centre * u[rows] + known[rows]) @ Bd.T
        doubt = radius * abs(u[rows]) + view.disturbance + abs(known[rows] - known[rows - 1])
        force = plant.beta * abs(u[rows]) + abs(known[rows])
        allowed = allowed @ abs(Ad).T + doubt @ abs(Bd).T
        allowed += period * (abs(x[rows]) @ A_error.T + force @ B_error.T)
        largest = np.maximum(largest, abs(u[rows]))
    if late := plant.lag + view.dead_periods(period)[1]:  # inputs from before the horizon count
        largest = np.maximum(largest, np.fmax.reduce(abs(u)))
    allowed += (_TIMING + 2 * late / period) * plant.beta * largest @ abs(Bd).T + x_error
    off = starts[whole & (abs(x[starts + _HORIZON] - predicted) > _CLEARLY * allowed).any(axis=1)]
    if len(off) < STRIKES:
        return None
    return float(stream["t"][off[0]]), float(stream["t"][off[-1] + _HORIZON])
