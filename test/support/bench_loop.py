"""A certified fleet's own law, closed around the independent machines of `bench_machines`."""

import random

import numpy as np

from robustcoord_ros.methods import make_law
from robustcoord_ros.methods.interface import Agents
from robustcoord_ros.simulation.network import Network

STEPS = 20  # of the physics, in a period


def bench_scenario(keys, goal, period):
    """Two like agents whose optimum is `goal`. Each wishes for something else."""
    start = np.ravel(keys["plant"].get("operating_point", {}).get("output", 0.0))[0]
    wishes = [float(start + share * (goal - start)) for share in (0.5, 1.5)]
    agents = [{"objective": {"type": "quadratic", "center": wish}} for wish in wishes]
    return keys | {"graph": "path", "period": period, "agents": agents}


def drive(scenario, certificate, machines, seconds, delays, happen=lambda time: None):
    """For each machine, the time and the true error in each period.

    Each input acts after a time that is drawn from the range `delays`.
    """
    law, draw = make_law(certificate, Agents.of(scenario)), random.Random(0)
    network, present = Network(scenario, law.flows.shape[1]), np.ones(len(machines), bool)
    h, goal = scenario.period, scenario.optimum()[0]
    errors, waiting = [[] for _ in machines], [{} for _ in machines]
    for step in range(round(seconds / h)):
        happen(step * h)
        readings = np.array([[machine.read()] for machine in machines])
        if step:
            network.deliver(step)
            law.step(readings, network.heard_x, network.heard_flows)
        else:
            law.start(readings)
        network.send(step, law.x, law.flows, present)
        for machine, (u,), own, due in zip(machines, law.inputs(), errors, waiting, strict=True):
            own.append((step * h, machine.true() - goal))
            due[step * STEPS + round(draw.uniform(*delays) / h * STEPS)] = float(u)
            for tick in range(step * STEPS, (step + 1) * STEPS):
                if tick in due:
                    machine.set(due.pop(tick))
                machine.step(h / STEPS)
    return errors
