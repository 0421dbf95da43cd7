"""Which machines fit the paper's model. Each function gives a reason why not, or None."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.scenario import Scenario


def machine_refusal(machine: Machine) -> str | None:
    plant, limits = machine.plant, machine.input_limits
    whole_state = plant.output is None and np.array_equal(machine.sensor.matrix, plant.C)
    symmetric = np.array_equal(-limits.low, limits.high)
    obstacles = {
        "fewer independent inputs than states": np.linalg.matrix_rank(plant.B0) < plant.n,
        "an output or a sensor other than the whole state": not whole_state,
        "a sensor's noise or resolution": machine.sensor.error.any(),
        "an actuator's lag": plant.lag,
        "errors in A or B0": plant.error,
        **{f"plant.{key}": True for key in plant.effects},
        "a robot at its full speed, or with a radius": machine.base,
        "one-sided input limits": not symmetric,
        "a limit on only some inputs": len(set(np.isfinite(limits.high))) > 1,
    }
    if found := [obstacle for obstacle, present in obstacles.items() if present]:
        return f"the paper's method does not cover {' or '.join(found)}"
    return None


def scenario_refusal(scenario: Scenario) -> str | None:
    if scenario.beyond_smooth:
        return f"the paper's method does not cover {scenario.beyond_smooth}"
    if scenario.design.integrator is not None:
        return "design.integrator is for the tracking method"
    if scenario.optimum_rate:
        return "the paper's method does not cover a moving optimum (`optimum_rate`)"
    if scenario.strides.max() > 1:
        return "the paper's method does not cover agents whose periods differ"
    first = scenario.plant
    for machine in dict.fromkeys(agent.machine for agent in scenario.agents):
        if reason := machine_refusal(machine):
            return reason
        if not all(
            np.array_equal(getattr(machine.plant, k), getattr(first, k))
            for k in ("A", "B0", "sector")
        ):
            return "the paper's method does not cover agents whose plants differ"
    if not all(agent.rests_at_offset for agent in scenario.agents):
        return "the paper's method does not cover a formation offset with A·offset ≠ 0"
    return None
