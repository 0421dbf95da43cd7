"""Readings that stood still at the end of a run while the commands asked for motion.

A sensor that freezes near the optimum lets the machine drift too slowly for a guard to be sure.
Friction or a load that is not declared looks the same, so this is a doubt and no fault.
"""

from __future__ import annotations

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.backends import backend_of
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.safety.linear_view import LinearView

_POINTS = 400  # at which the model is compared with the reading
_GROWTH = 14.0  # time constants of an unstable mode, after which rounding would decide


def frozen_doubts(run: Run, bound: float) -> list[str]:
    """Clauses on the real machines that may have drifted unseen by more than `bound`."""
    doubts = []
    agents = run.agents if run.mode != "simulation" else ()
    for row, agent in enumerate(agents):
        real = backend_of(agent).physical
        if not (real and run.epochs[-1].present[row]) or row in run.bodies.ground_truth:
            continue
        y = run.x[:, row]
        u = run.commanded[:, row, : agent.plant.m]
        known = np.flatnonzero(~np.isnan(y).any(axis=1) & ~np.isnan(u).any(axis=1))
        changes = np.linalg.norm(np.diff(y[known], axis=0), axis=1)
        moves = np.flatnonzero(changes)
        still = known[moves[-1] + 1 :] if len(moves) else known
        times = run.sample_times[still]
        still = still[times <= times[-1:] - agent.plant.dead_time[1]]  # the others have not acted
        if len(still) < 2:
            continue
        drift = _least_drift(agent.machine, run.sample_times[still], u[still], y[still[0]])
        # A reading's step is at most its smallest change, and hides a motion of that size.
        step = changes[moves].min() if len(moves) else 0.0
        if drift > bound + step + 2 * np.linalg.norm(run.sensor_error[row]):
            doubts.append(
                f"the reading of agent {row + 1} stood still from "
                f"{wording.seconds(run.sample_times[still[0]])}, while its commands should have "
                f"moved it by {wording.number(drift)} or more (the sensor has frozen, or "
                "`plant.friction` or `plant.load` is missing or too small)"
            )
    return doubts


def _least_drift(machine: Machine, times: Array, commands: Array, y: Array) -> float:
    """How far the output must move under the weakest actuator, from the state that suits best."""
    plant = machine.plant
    actuator = machine.actuator
    growth = max(np.linalg.eigvals(plant.A).real.max(), 1e-9)
    grid = np.linspace(max(times[0], times[-1] - _GROWTH / growth), times[-1], _POINTS + 1)
    view = LinearView(machine)
    known = view.known(np.linalg.pinv(machine.output_map) @ y)
    given = np.multiply.outer(plant.sector, np.clip(commands, -actuator.limit, actuator.limit))
    least, most = given.min(axis=0) - view.disturbance, given.max(axis=0) + view.disturbance
    pushes = np.clip(0.0, least + known, most + known)
    impulses = np.cumsum(pushes * np.diff(times, prepend=times[0])[:, None], axis=0)
    interval = grid[1] - grid[0]
    means = np.diff([np.interp(grid, times, column) for column in impulses.T]).T / interval
    Ad, Bd = plant.discretise(interval)
    free = [np.eye(plant.n)]
    forced = [np.zeros(plant.n)]
    for mean in means:
        free.append(Ad @ free[-1])
        forced.append(Ad @ forced[-1] + Bd @ mean)
    by_state = plant.C @ np.array(free)
    response = np.array(forced) @ plant.C.T
    by_state = (by_state - by_state.mean(axis=0)).reshape(-1, plant.n)
    response = (response - response.mean(axis=0)).ravel()
    left = response - by_state @ np.linalg.lstsq(by_state, response, rcond=None)[0]
    # Each component spans at least twice its root mean square about its mean.
    return float(2 * np.linalg.norm(left) / np.sqrt(left.size))
