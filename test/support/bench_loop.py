"""A certified fleet's own law, closed around the independent machines of `bench_machines`."""

import random
from typing import NamedTuple

import numpy as np
from support.bench_machines import (
    HEATERS,
    MOTOR_DELAY,
    family,
    final_error,
    reference_pid,
    settling_time,
)
from support.certificates import certified
from support.identification import identified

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


def drive(scenario, certificate, machines, seconds, delays, happen=None):
    """For each machine, the time and the true error in each period, under the fleet's law."""
    law = make_law(certificate, Agents.of(scenario))
    network, present = Network(scenario, law.flows.shape[1]), np.ones(len(machines), bool)

    def control(step, readings):
        if step:
            network.deliver(step)
            law.step(np.c_[readings], network.heard_x, network.heard_flows)
        else:
            law.start(np.c_[readings])
        network.send(step, law.x, law.flows, present)
        return law.inputs()[:, 0].tolist()

    return closed_loop(
        control, machines, scenario.optimum()[0], scenario.period, seconds, delays, happen
    )


def closed_loop(control, machines, goal, period, seconds, delays, happen=None):
    """Each input acts after a time that is drawn from the range `delays`."""
    draw = random.Random(0)
    errors, waiting = [[] for _ in machines], [{} for _ in machines]
    for step in range(round(seconds / period)):
        if happen:
            happen(step * period, machines)
        inputs = control(step, [machine.read() for machine in machines])
        for machine, u, own, due in zip(machines, inputs, errors, waiting, strict=True):
            own.append((step * period, machine.true() - goal))
            due[step * STEPS + round(draw.uniform(*delays) / period * STEPS)] = u
            for tick in range(step * STEPS, (step + 1) * STEPS):
                if tick in due:
                    machine.set(due.pop(tick))
                machine.step(period / STEPS)
    return errors


class Outcome(NamedTuple):
    """The true error in the last 30 % of a run, and the seconds until the machine had arrived."""

    error: float
    seconds: float


def against_pid(kind, seed=None, move=None, delay=MOTOR_DELAY):
    """Identify, certify and run with no tuning: ε, the worse of two machines, and the PID's.

    A motor has this `delay` on its link, and arrives within 0.05 rad. A heater arrives within
    0.5 °C, and its room warms by 3 °C halfway through the run.
    """
    start, heats = family(kind, seed).true(), kind in HEATERS
    if heats:
        limits, span, period, link = (0, 100), (start - 10, start + 50), 2.0, (0, 0)
        goal, seconds, band, arrival = start + (move or 25), 3600, 0.5, slice(900)
    else:
        limits, span, period, link = (-8, 8), (-15, 15), 0.02, (delay, delay)
        goal, seconds, band, arrival = move or 2.0, 8, 0.05, slice(None)
    keys = identified(family(kind, seed), limits, span, period)
    keys["design"]["delay"] = max(keys["design"]["delay"], link[1])
    scenario, certificate = certified(bench_scenario(keys, goal, period))
    assert certificate.certified, certificate.reason

    def warm(time, machines):
        for machine in machines if heats and time == seconds / 2 else ():
            machine.room += 3

    def outcome(runs):
        times = (settling_time(errors[arrival], band) for errors in runs)
        return Outcome(max(map(final_error, runs)), max(times))

    pid, machines = reference_pid(kind), [family(kind, seed) for _ in range(3)]
    ours = drive(scenario, certificate, machines[:2], seconds, link, warm)
    theirs = closed_loop(
        lambda _, readings: [pid(goal, *readings)], machines[2:], goal, period, seconds, link, warm
    )
    return certificate.agent_epsilon[0], outcome(ours), outcome(theirs)
