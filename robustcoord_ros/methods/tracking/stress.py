"""The worst steady error that a search produces for each agent: a lower bound on its ε.

Each candidate is a corner of what the certificate allows: the model's errors, the lag, the load and
the delay. It rests at the optimum, and then its slope, its disturbances, its sensor's error and its
delay switch as the loop's adjoint says is worst. That is repeated with the adjoint of the switched
loop. The error is that of the real tracker on that plant. Resting and pushing can repeat for ever,
so the peak is a steady error.
"""

from __future__ import annotations

import itertools
import math
from functools import lru_cache

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods.tracking.certificate import TrackingCertificate
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.trackers.centred_drive import CentredDrive
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.linear import TrackerRows
from robustcoord_ros.model.arrays import Array, apply_matrix, grouped
from robustcoord_ros.model.plant import Plant
from robustcoord_ros.model.scenario import Scenario

_DECAYS = 7  # the length of a push, in time constants
_LEAST_STEPS, _MOST_STEPS = 80, 4000  # of a push; a switched loop decays slower than its model
_TICKS = 4  # in a period, at which a command may begin to act and the actuator may switch
_PUSHES, _SHORT = 6, 400  # a push of more steps than this is repeated only once
_RANDOM_ERRORS = 4  # patterns of signs of the model's errors, beside all up and all down
_NOISE = 1e-9  # of the output at rest: a smaller error is rounding


@lru_cache(maxsize=2)
def worst_errors(scenario: Scenario, certificate: TrackingCertificate) -> Array:
    if (optimum := scenario.optimum()) is None:
        raise InputError("--stress: a search needs every objective, and one is private")
    goals, worst = optimum + scenario.offsets, np.zeros(certificate.agents)
    trackers = [certificate.tracker(number + 1) for number in range(certificate.agents)]
    keys = [(each, goal.tobytes()) for each, goal in zip(trackers, goals, strict=True)]
    for rows, first in grouped(keys):
        own = trackers[first]
        assert isinstance(own, (LinearTracker, GoToGoal))  # only a certified fleet is attacked
        found = (
            _Attack(own, goals[first]).worst() if isinstance(own, LinearTracker) else _standing(own)
        )
        worst[rows] = found if found > _NOISE * np.linalg.norm(goals[first]) else 0.0
    return worst


def _standing(robot: GoToGoal) -> float:
    """The error at which the weakest drive, with its load and its sensor's error, stands still."""
    known = robot.model
    if isinstance(robot, CentredDrive):  # it creeps faster than its dead zone
        return known.noise
    return known.additive * math.sqrt(known.channels) / (known.sector[0] * robot.gain) + known.noise


class _Attack:
    """Rows are candidates, which all run at once. Signals are measured from the operating point."""

    def __init__(self, tracker: LinearTracker, goal: Array) -> None:
        self._tracker, known, sampled = tracker, tracker.assumptions, tracker.loop.plant
        self._goal = goal - known.output_origin
        rng, (n, m), p = np.random.default_rng(0), known.B0.shape, len(goal)
        signs = [np.zeros((n, n + m))]
        if known.error_A.any() or known.error_B0.any():
            many = np.count_nonzero(known.error_A) + np.count_nonzero(known.error_B0) > 1
            mixed = rng.choice([-1, 1], (_RANDOM_ERRORS * many, n, n + m))
            signs = [signs[0] + 1, signs[0] - 1, *mixed]
        plants = [
            Plant(
                known.A + sign[:, :n] * known.error_A, known.B0 + sign[:, n:] * known.error_B0,
                known.sector, known.C, share * known.lag,
            ).with_lag_states()
            # Almost no lag, and not none, so that all candidates have the same states.
            for sign, share in itertools.product(signs, (1e-3, 1) if known.lag else (1,))
        ]  # fmt: skip
        tick = tracker.period / _TICKS
        self._early = math.ceil(sampled.earliest / tick - 1e-9)
        self._late = max(math.floor(sampled.latest / tick + 1e-9), self._early)
        aims = [*np.eye(p), *([np.ones(p) / math.sqrt(p)] * (p > 1))]
        cases = itertools.product(
            range(len(plants)),
            {self._early, self._late},
            set(known.sector),
            [sign * aim for aim in aims for sign in (1, -1)],
            [known.load, -known.load] if known.load.any() else [known.load],
        )
        chosen, self._first_delays, self._slopes, self._aims, self._loads = map(
            np.array, zip(*cases, strict=True)
        )
        ticks = [plant.discretise(tick) for plant in plants]
        self._drift, self._drive = (np.array(each)[chosen] for each in zip(*ticks, strict=True))
        self._plants, self._C = [plants[index] for index in chosen], plants[0].C
        steps = max(math.ceil(_DECAYS / tracker.loop.decay), _LEAST_STEPS)
        self._steps = min(steps + self._late, _MOST_STEPS)
        self._rows = np.arange(len(chosen))
        self._rest = self._equilibria()

    def worst(self) -> float:
        ticks = self._steps * _TICKS + self._late + _TICKS
        slopes = np.ones((ticks, *self._loads.shape)) * self._slopes[:, None]
        issued = (np.arange(ticks)[:, None] - self._first_delays) // _TICKS
        found = []
        for push in range(_PUSHES if self._steps <= _SHORT else 2):
            on_input, on_sensor = self._adjoint(slopes, issued)
            peak, slopes, issued = self._push(on_input, on_sensor, jitter=push > 0)
            found.append(peak)
        if self._tracker.compensator:  # wind it up, and then push the other way
            on_input[: ticks // 2] = -on_input[: self._steps * _TICKS].sum(axis=0)
            on_input[ticks // 2 :] = -on_input[0]
            found.append(self._push(on_input, on_sensor, jitter=True)[0])
        return max(found)

    def _adjoint(self, slopes: Array, issued: Array) -> tuple[Array, Array]:
        """How the final error depends on the actuator at each tick, and on each reading.

        `issued` has the step whose command is in force at each tick, and is negative before any.
        """
        known, matrices = self._tracker.assumptions, self._tracker.loop.tracker
        order, (q, n), rows = matrices.order, known.sensor_matrix.shape, self._rows
        x, state = self._aims @ self._C, np.zeros((len(rows), order))
        on_input = np.zeros(slopes.shape)
        on_command = np.zeros((self._steps + 1, *slopes.shape[1:]))
        on_sensor = np.zeros((self._steps, len(rows), q))
        for step in reversed(range(self._steps)):
            for tick in reversed(range(step * _TICKS, (step + 1) * _TICKS)):
                on_input[tick] = np.einsum("ri,rij->rj", x, self._drive)
                on_command[np.maximum(issued[tick], -1), rows] += slopes[tick] * on_input[tick]
                x = np.einsum("ri,rij->rj", x, self._drift)
            both = state @ matrices.update + on_command[step] @ matrices.command
            state, on_sensor[step] = both[:, :order], both[:, order : order + q]
            x[:, :n] += on_sensor[step] @ known.sensor_matrix
        return on_input, on_sensor

    def _push(self, on_input: Array, on_sensor: Array, jitter: bool) -> tuple[float, Array, Array]:
        """The peak, with the slopes and the commands in force that gave it.

        With `jitter`, each command begins to act when that does most harm.
        """
        known, rows, early = self._tracker.assumptions, self._rows, self._early
        S, play = known.sensor_matrix, known.backlash / 2
        force = known.additive + known.friction + known.gravity
        law = TrackerRows(self._tracker, len(rows))
        goals = np.tile(self._goal + known.output_origin, (len(rows), 1))
        law.start(np.tile(S @ (self._tracker.gains.N @ self._goal + known.origin), (len(rows), 1)))
        x, law.state[:], u = self._rest
        law.reference[:] = law.governed[:] = goals
        peak, sides = 0.0, np.sign(on_input)
        inputs = np.tile(u, (len(on_input), 1, 1))
        slopes = np.ones(inputs.shape) * self._slopes[:, None]
        issued = np.full(inputs.shape[:2], -1)
        for step in range(self._steps):
            sensor_error = np.sign(on_sensor[step]) * (known.reading_error - play)
            law.step((x[:, : S.shape[1]] + known.origin) @ S.T + sensor_error, goals)
            now, delays = step * _TICKS, self._first_delays
            before, u = u, law.inputs - known.input_origin
            if jitter:
                harm = (on_input[now + early : now + self._late] * (before - u)).sum(axis=2)
                delays = early + np.vstack([0 * rows, harm.cumsum(axis=0)]).argmax(axis=0)
            coming = slice(now, now + self._late + _TICKS)
            acts = np.arange(self._late + _TICKS)[:, None] >= delays
            inputs[coming] = np.where(acts[..., None], u, inputs[coming])
            issued[coming] = np.where(acts, step, issued[coming])
            for tick in range(now, now + _TICKS):
                applied = sides[tick] * force + self._loads
                if not known.time_invariant:
                    whole = inputs[tick] + known.input_origin
                    slopes[tick] = known.slope + known.spread * sides[tick] * np.sign(whole)
                    applied += (slopes[tick] - known.slope) * known.input_origin
                applied += slopes[tick] * inputs[tick]
                x = apply_matrix(self._drift, x) + apply_matrix(self._drive, applied)
                peak = max(peak, float(np.linalg.norm(x @ self._C.T - self._goal, axis=1).max()))
        return peak + play, slopes, issued

    def _equilibria(self) -> tuple[Array, Array, Array]:
        """Each candidate's, at its own slope and load: the plant, the tracker and the input."""
        matrices, S = self._tracker.loop.tracker, self._tracker.assumptions.sensor_matrix
        size, order, found = self._C.shape[1], matrices.order, []
        x, state, one = np.split(np.eye(size + order + 1), [size, size + order])
        seen = np.vstack([state, S @ x[: S.shape[1]], np.outer(self._goal, one)])
        u = matrices.command @ seen
        for plant, slope, load in zip(self._plants, self._slopes, self._loads, strict=True):
            rate = plant.A @ x + plant.B0 @ (slope * u + np.outer(load, one))
            balance = np.vstack([rate, matrices.update @ seen - state])
            point = np.r_[np.linalg.solve(balance[:, :-1], -balance[:, -1]), 1]
            found.append((x @ point, state @ point, u @ point))
        plants, trackers, inputs = map(np.array, zip(*found, strict=True))
        return plants, trackers, inputs
