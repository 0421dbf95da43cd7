"""Turn the simulator's trajectory into a Run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from robustcoord_ros.analysis.series import breaches, causes
from robustcoord_ros.analysis.series.bodies import add_simulated_bodies
from robustcoord_ros.analysis.series.epochs import (
    find_epochs,
    park_changes,
    problem_changes,
    step_changes,
)
from robustcoord_ros.analysis.series.fleet_clock import FleetClock
from robustcoord_ros.analysis.series.goals import follow_goals
from robustcoord_ros.analysis.series.intervals import intervals_where
from robustcoord_ros.analysis.series.run import BRIEF, Breach, Conditions, Run, Trace
from robustcoord_ros.analysis.series.solvability import problem_breaches
from robustcoord_ros.analysis.series.steps import step_logs
from robustcoord_ros.analysis.series.suspects import find_suspects
from robustcoord_ros.methods import Certificate
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.timing import whole_periods
from robustcoord_ros.simulation.network import FaultyNetwork
from robustcoord_ros.simulation.trajectory import Trajectory


def run_from_simulation(
    trajectory: Trajectory, scenario: Scenario, certificate: Certificate | None
) -> Run:
    size = len(scenario.agents)
    faults = scenario.faults
    events = list(trajectory.events)
    memberships = [(0.0, np.ones(size, bool))]
    for event in events:
        if event.kind in ("leave", "join", "restart"):
            present = memberships[-1][1].copy()
            present[event.agent - 1] = event.kind != "leave"
            memberships.append((event.time, present))
    steps = step_logs(events, scenario, {})
    parks = park_changes(events, size)
    late = bool(faults.loss or faults.delay or faults.jitter or faults.actuation_delay)
    run = Run(
        name=scenario.name,
        mode="simulation",
        period=scenario.period,
        scenario=scenario,
        certificate=certificate,
        times=trajectory.times,
        error=trajectory.error,
        sample_times=trajectory.sample_times,
        x=trajectory.x,
        v=trajectory.v,
        commanded=_own_inputs(trajectory.commanded, scenario),
        applied=_own_inputs(trajectory.applied, scenario),
        offsets=scenario.offsets,
        recorded=np.ones(size, bool),
        edges=scenario.graph.edges,
        edges_failed=np.zeros(len(scenario.graph.edges), bool),
        epochs=find_epochs(
            memberships,
            [*problem_changes(events, scenario, size), *step_changes(steps), *parks],
            scenario,
            None,
        ),
        events=events,
        disturbances=[event.time for event in events if not event.kind.startswith("step_")],
        steps=steps,
        routes=list(trajectory.routes),
        sensor_error=np.zeros(scenario.offsets.shape),
        least_error=trajectory.error,
        estimated=np.zeros(size, bool),
        conditions=Conditions(ideal=not late, delayed=late),
        diverged=trajectory.diverged,
        refusal=certificate.reason if certificate and not certificate.runnable else None,
    )
    if trajectory.clocks is not None:
        follow_goals(run, FleetClock.simulated(trajectory.clocks, trajectory.present))
    states = [(epoch.start, epoch.present, run.edges_failed) for epoch in run.epochs]
    driven = trajectory.present & (run.sample_times > faults.actuation_delay)[:, None]
    found = [
        *causes.guard_breaches(run),
        *breaches.actuator_breaches(run, driven, False),
        *breaches.graph_breaches(run, states),
        *problem_breaches(run),
    ]
    if late:
        found += _delay_breaches(run, scenario)
    run.breaches = breaches.combine(found, run)
    run.suspects = list(find_suspects(run, {}))
    add_simulated_bodies(run, trajectory.poses)
    return run


def _own_inputs(inputs: Array, scenario: Scenario) -> Array:
    """With NaN in the channels that an agent does not have."""
    own = np.arange(inputs.shape[2]) < np.array([[agent.plant.m] for agent in scenario.agents])
    return inputs if own.all() else np.where(own, inputs, np.nan)


def _delay_breaches(run: Run, scenario: Scenario) -> Iterator[Breach]:
    """Replay the seeded network with step numbers as the payload, to learn each message's age."""
    backoff = bool(run.certificate and run.certificate.waits_for_links)
    network = FaultyNetwork(scenario, 0, backoff)
    period = run.period
    steps = len(run.times)
    payload = np.zeros(run.x.shape[1:])
    flows = np.zeros_like(network.heard_flows)
    oldest = np.zeros(steps)
    victims = np.zeros(steps, int)
    returned = np.zeros(len(payload))
    for step, index in enumerate(run.epoch_index(run.times)):
        present = run.epochs[index].present
        returned[~present] = step + 1
        if step and len(network.owners):
            live = network.deliver(step) & present[network.owners] & present[network.sources]
            heard = network.heard_x[:, 0]  # what came before a return is not used
            live &= heard >= np.maximum(returned[network.owners], returned[network.sources])
            ages = (step - 1 - heard) * live
            oldest[step] = ages.max() * period
            victims[step] = network.owners[ages.argmax()] + 1
        payload[:, 0] = step
        network.send(step, payload, flows, present)
    run.network.delays.append(Trace(0, run.times, oldest))
    if run.proof and run.proof.delay_margin is not None:
        actuation = whole_periods(scenario.faults.actuation_delay, period) * period
        margin = run.proof.delay_margin + 1e-6 * period
        over = (oldest > run.proof.link_delay_margin + 1e-6 * period) | (actuation > margin)
        everyone = tuple(range(1, len(scenario.agents) + 1))
        for start, end in intervals_where(run.times, over, BRIEF):
            hit = victims[over & (run.times >= start) & (run.times <= end)]
            for agent in everyone if actuation > margin else np.unique(hit).tolist():
                yield breaches.delay_breach(run, agent, start, end, link=actuation <= margin)
