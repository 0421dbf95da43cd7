"""The adversary of `switched_machine`, against a loop that follows given targets."""

import math
from dataclasses import asdict

import numpy as np
from support.machines import MACHINES
from support.switched_machine import Adversary

from robustcoord_ros.certificate import format5_tracking
from robustcoord_ros.methods.tracking.mission import knots
from robustcoord_ros.methods.tracking.mission.guidance import feed_forward_weights

_QUBE = MACHINES["QUBE-Servo 2"]
_ERROR = {"A": [[0, 0], [0, 1]], "B0": [[0], [10]]}
RANGED = _QUBE | {"range": [-15, 15], "plant": _QUBE["plant"] | {"error": _ERROR}}


class Pursuer(Adversary):
    """`targets` has a row for each attack. `goal(seconds)` is where the output should be."""

    def __init__(self, entries, targets, goal, phases, seed=0):
        super().__init__(entries, targets.shape[1], len(targets), float(targets[0, 0]), seed)
        h, window = self.tracker.period, self.tracker.window
        self._targets, self._step = targets, self._step or math.inf
        cuts = np.unique(np.round([*np.arange(4) / 4, *(window / h % 1)], 12) % 1)
        ticks = np.add.outer(np.arange(self._periods), [*cuts[1:], 1])
        self._goals = np.array([goal(h * (ticks + phase)) for phase in phases])

    def _next_point(self, point, pull, k):
        return self._targets[:, k].clip(point - self._step, point + self._step).clip(*self.region)

    def worst_error(self, since, rounds=3):
        """From that period on. Each attack aims where its last run was worst, or just after."""
        pull, worst = self._no_pull(self._rng.standard_normal), 0.0
        for _ in range(rounds + 1):
            run = self.run(pull)
            errors = run.errors + run.references[..., None] - self._goals
            errors[:, :since] = 0
            worst = max(worst, abs(errors).max())
            periods = abs(errors).max(axis=2).argmax(axis=1)
            periods = np.minimum(
                periods + self._rng.integers(3, size=len(periods)), self._periods - 1
            )
            aim = np.zeros(errors.shape)
            aim[self._each, periods, -1] = np.sign(errors[self._each, periods, -1])
            pull = self.adjoint(run, aim, 0 * run.commands, 0 * run.commands)
        return worst + self._known["backlash"]


def worst_following(
    certificate, reference, goal, seconds, attacks=6, number=1, lead=True, start=0.0
):
    """The worst true error of an agent that has settled, and then follows for so many seconds.

    `reference(seconds, rng)` is what one attack's agent follows. Each has its own phase. The
    first `start` seconds do not count.
    """
    tracker, rng = certificate.tracker(number), np.random.default_rng(0)
    entries = format5_tracking.select(asdict(certificate))["trackers"]
    entries = entries[certificate.tracker_of_agent[number - 1]]
    h, origin = tracker.period, tracker.assumptions.output_origin.item()
    settling = math.ceil(12 / tracker.decay_rate / h) + 20
    phases = rng.random(attacks) - settling
    count = settling + math.ceil(seconds / h) + settling // 2
    weights = feed_forward_weights(tracker.lead, h) if lead else [0, 1, 0]
    targets = [
        np.correlate(reference(h * (np.arange(-1, count + 1) + phase), rng), weights)
        for phase in phases
    ]
    pursuer = Pursuer(entries, np.array(targets) - origin, lambda t: goal(t) - origin, phases)
    return pursuer.worst_error(settling - 1 + math.ceil(start / h) + 2 * bool(start))


def worst_on_trajectory(scenario, certificate, number=1, **more):
    """Each knot is as far from the optimum as a proved plan may be."""
    leg, settings = scenario.legs[0], certificate.mission_settings
    spacing, last = knots.grid(leg.end, min(map(settings.spacing_for, leg.tasks)))
    optima = leg.optima_at(spacing * np.arange(last + 1))
    optima, task = optima[:, (number - 1) % optima.shape[1], 0], leg.tasks[number - 1]

    def reference(times, rng):
        planned = optima + settings.tolerance_for(leg.step) * rng.choice([-1, 1], len(optima))
        indices, weights = knots.stencil(times, spacing, last)
        return (planned[indices] * weights).sum(axis=1) + task.offset_at(times)[:, 0]

    def goal(times):
        return leg.goals_at(times.ravel())[:, number - 1, 0].reshape(times.shape)

    return worst_following(certificate, reference, goal, leg.end, number=number, **more)
