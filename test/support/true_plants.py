"""Small fleets whose true plants are driven with no controller."""

from pathlib import Path

import numpy as np

from robustcoord_ros.reading.scenario.reader import scenario_from_dict
from robustcoord_ros.simulation.true_plants import TruePlants

PERIOD, RATE, GAIN = 0.02, 16.0, 48.0
MOTOR = {"A": [[0, 1], [0, -RATE]], "B0": [[0], [GAIN]], "C": [[1, 0]], "sector": [0.8, 1.2]}
HEATER = {  # which rests at 21
    "A": [[-0.5, 0], [1, -1]],
    "B0": [[0.35], [0]],
    "C": [[0, 1]],
    "sector": [0.8, 1.2],
    "operating_point": {"input": 40, "output": 49},
}


def fleet_data(plant, period=PERIOD, agents=({}, {}), truth=None, **each):
    """`truth` is the fleet's, and the other keys are each agent's."""
    cost = {"objective": {"type": "quadratic", "center": [1]}}
    entries = [cost | each | own for own in agents]
    data = {"plant": plant, "period": period, "graph": {"type": "path"}, "agents": entries}
    return data | ({} if truth is None else {"truth": truth})


def fleet(plant, folder=Path(), **keys):
    return scenario_from_dict(fleet_data(plant, **keys), folder)


def true_plants(scenario):
    parts = zip(*((a.machine, a.truth, a.x0) for a in scenario.agents), strict=True)
    return TruePlants(scenario.period, range(1, len(scenario.agents) + 1), *parts)


def outputs(scenario, inputs, rows=0):
    """The true output after each period, when every agent is given the same inputs."""
    plants, found = true_plants(scenario), []
    for step, u in enumerate(inputs):
        plants.step(np.full((len(scenario.agents), 1), float(u)), step * scenario.period)
        found.append(plants.outputs()[rows, 0])
    return np.array(found)
