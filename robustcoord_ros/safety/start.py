"""The guard `start`: is the fleet, as measured, inside the certified region?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.safety.trip import Trip

# Of the travel. A design may put x0 at the very edge of its region, and then a sensor's last digit
# must not decide: this much of the distance from x0 is taken for the sensor's error.
_NOISE = 0.02


def start_trip(readings: Array, reason: str, row: int = 0) -> Trip:
    sentence = (
        f"it starts at {_show(readings)}, which the certificate does not cover ({reason}); move "
        "it to x0 or zero its sensor, or give the real start as x0"
    )
    return Trip("start", sentence, row)


def fleet_start_trip(
    certificate: Any, scenario: Scenario, readings: dict[int, Array]
) -> Trip | None:
    """Check the start of the agents in `readings`, by row, with the others at their x0.

    A sensor that gives the whole state exactly also puts its agent's start into the scenario, which
    the certificate must still cover. The agent that is furthest from its x0 is then the one named.
    """
    agents = list(scenario.agents)
    distances = {}
    for row, measured in readings.items():
        agent = agents[row]
        sensor = agents[row].machine.sensor
        if reason := certificate.start_refusal(row + 1, agent.machine, measured):
            return start_trip(measured, reason, row)
        exact = not (sensor.error.any() or agent.plant.backlash)
        if exact and np.linalg.matrix_rank(sensor.matrix) == agent.plant.n:
            away = np.linalg.pinv(sensor.matrix) @ measured - agent.x0
            away -= np.clip(away, -_NOISE * scenario.travel, _NOISE * scenario.travel)
            if away.any():
                agents[row] = replace(agent, x0=agent.x0 + away)
                distances[row] = abs(away).max()
    if not distances:
        return None
    reason = certificate.scenario_refusal(replace(scenario, agents=tuple(agents)))
    # A host that is not told every cost cannot show that even x0 itself is covered.
    if not reason or certificate.scenario_refusal(scenario):
        return None
    row = max(distances, key=lambda row: distances[row])
    reason = f"the scenario has {_show(scenario.agents[row].x0)}, and the measured {reason}"
    return start_trip(readings[row], reason, row)


def _show(values: Array) -> str:
    text = ", ".join(f"{value:.4g}" for value in values)
    return text if len(values) == 1 else f"[{text}]"
