"""Turn one fleet's recorded messages into a Run."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series import breaches, causes, grid, reported
from robustcoord_ros.analysis.series.bodies import add_recorded_bodies
from robustcoord_ros.analysis.series.epochs import (
    find_epochs,
    park_changes,
    problem_changes,
    step_changes,
)
from robustcoord_ros.analysis.series.evidence import gather
from robustcoord_ros.analysis.series.extent import find_extent
from robustcoord_ros.analysis.series.fleet_clock import recorded_clock
from robustcoord_ros.analysis.series.fleet_shape import find_shape
from robustcoord_ros.analysis.series.goals import Poses, follow_goals
from robustcoord_ros.analysis.series.halts import halt_breaches
from robustcoord_ros.analysis.series.membership import changes, find_membership, without_parked
from robustcoord_ros.analysis.series.network import measure_network
from robustcoord_ros.analysis.series.outputs import find_outputs
from robustcoord_ros.analysis.series.recorded_events import (
    inferred_events,
    recorded_events,
    with_inferred,
)
from robustcoord_ros.analysis.series.run import BRIEF, Bodies, Conditions, Run
from robustcoord_ros.analysis.series.solvability import problem_breaches
from robustcoord_ros.analysis.series.steps import sent_steps, shown_cancels, step_logs
from robustcoord_ros.analysis.series.suspects import find_suspects
from robustcoord_ros.bag.clocks import Clocks
from robustcoord_ros.bag.reader import bag_name
from robustcoord_ros.bag.recording import Recording
from robustcoord_ros.errors import InputError
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.model.local_problem import CHANGE_EVENTS
from robustcoord_ros.model.route_status import RouteChange
from robustcoord_ros.model.timing import default_link_timeout

_DISTURBANCES = ("started", "restart", "resumed", "resume", *CHANGE_EVENTS, "link_down", "link_up")
_FINAL = ("run_ended", "guard_stop", "contact")  # kept even if they come after the last sample


def run_from_bag(bag: Path, recording: Recording, named: Scenario | None) -> Run:
    streams = recording.streams
    warnings = recording.warnings
    evidence = gather(recording, named)
    scenario = evidence.scenario
    certificate = evidence.certificate
    known = scenario or certificate
    periods = (
        [certificate.period_of(i + 1) for i in range(certificate.agents)] if certificate else []
    )
    clocks = Clocks(
        recording,
        known.period if known else None,
        scenario.periods.tolist() if scenario else periods,
    )
    period = clocks.period
    shape = find_shape(bag, recording, evidence)
    size = shape.size
    link_timeout = scenario.lost_after if scenario else default_link_timeout(clocks.slowest)

    events = recorded_events(recording, clocks)
    extent = find_extent(streams, events, clocks, link_timeout)
    for stream in (stream for kind in streams.values() for stream in kind.values()):
        stream["t"] -= extent.origin
    events = [replace(event, time=event.time - extent.origin) for event in events]
    statuses = [(clocks.of_log(s.log) - extent.origin, s) for s in recording.statuses]

    outputs = find_outputs(streams, evidence, shape, (extent.start, extent.end))
    sources = outputs.streams
    if not sources:
        raise InputError(f"{bag}: holds no agent's output; record agent_<i>/state as well")
    times = grid.step_times(list(sources.values()), period, extent.start, extent.end)
    if not len(times):
        raise InputError(f"{bag}: holds no sample of a running fleet; record for longer")
    membership = find_membership(streams, times, size, shape.edges, clocks, link_timeout)
    without_parked(membership, events, times)
    all_events = with_inferred(events, inferred_events(streams["state"], times, membership))
    # If every agent is held, the samples end before the events that say why.
    kept = {"hardware_fault": BRIEF} | dict.fromkeys(_FINAL, np.inf)
    events = [e for e in all_events if e.time <= times[-1] + period / 2 + kept.get(e.kind, 0)]
    sent = sent_steps((text.data for _, text in recording.messages["steps"]), scenario, warnings)
    steps = step_logs([*all_events, *shown_cancels(streams["state"])], scenario, sent)
    has_events = bool(recording.messages["events"] or recording.messages["typed_events"])
    taken = step_changes(steps, from_start=extent.from_start and has_events)
    taken = [change for change in taken if change.time <= times[-1] + period / 2]
    epochs = find_epochs(
        changes(times, membership.present),
        [*problem_changes(events, scenario, size), *taken, *park_changes(events, size)],
        scenario,
        certificate.optimum if certificate else None,
    )
    x = grid.on_grid(sources, "x", times, period, (size, shape.n))
    commanded, applied = (
        grid.on_grid(streams["measurement"], name, times, period, (size, shape.m))
        for name in ("commanded", "applied")
    )
    slack = outputs.sensor_error
    error = least = grid.error_series(sources, shape.offsets, 0 * slack, epochs, times, period)
    if slack.any():
        least = grid.error_series(sources, shape.offsets, slack, epochs, times, period)
    outside_clock = "simulated time" if clocks.simulated else "real time"
    delay_watched = clocks.lockstep or any("delay_certified" in s.values for _, s in statuses)
    network = measure_network(streams, statuses, (times[0], times[-1]), not clocks.lockstep)
    conditions = Conditions(
        ideal=clocks.lockstep and extent.from_start and has_events and not network.unrecorded,
        delayed=not clocks.lockstep,
        from_start=extent.from_start,
        complete=delay_watched and has_events and len(streams["state"]) == size,
        to_end=extent.shutdown is not None if has_events else not recording.unfinished,
        has_events=has_events,
    )
    run = Run(
        name=scenario.name if scenario else bag_name(bag),
        mode="lockstep" if clocks.lockstep else outside_clock,
        period=period,
        scenario=scenario,
        certificate=certificate,
        times=times,
        error=error,
        sample_times=times,
        x=x,
        v=grid.on_grid(streams["state"], "v", times, period, (size, shape.n)),
        commanded=commanded,
        applied=applied,
        offsets=shape.offsets,
        recorded=np.isin(np.arange(1, size + 1), list(sources)),
        edges=shape.edges,
        edges_failed=np.asarray(membership.down.any(axis=0)),
        epochs=epochs,
        events=events,
        disturbances=_disturbances(events, float(times[membership.underway]), clocks),
        sensor_error=slack,
        least_error=least,
        estimated=outputs.estimated,
        conditions=conditions,
        refusal=evidence.refusal,
        network=network,
        bodies=Bodies(ground_truth=frozenset(outputs.ground_truth)),
        warnings=warnings,
        steps=steps,
        routes=_routes(recording, clocks, extent.origin, times, size),
    )
    if run.has_mission:
        timely = grid.interpolated(sources, times, (size, shape.n))
        leader = _leader(recording, clocks, extent.origin, shape.n)
        follow_goals(run, recorded_clock(run, streams["state"]), leader, timely)
    masks = changes(times, np.hstack([membership.present, membership.down]))
    run.disturbances += [start for start, _ in masks[1:]]
    found = [
        *causes.guard_breaches(run),
        *causes.lost_agents(run, link_timeout, extent.silent, extent.shutdown),
        *breaches.actuator_breaches(run, membership.active, measured=True),
        *breaches.timing_breaches(run),
        *breaches.graph_breaches(run, [(t, mask[:size], mask[size:]) for t, mask in masks]),
        *reported.reported_breaches(run, statuses),
        *reported.outage_breaches(run, membership),
        *reported.identity_breaches(streams),
        *problem_breaches(run),
    ]
    # A twist that turned out to be wrong was no better evidence before that was noticed.
    unchecked = {(event.agent,) for event in run.events if event.kind == "twist_ignored"}
    found = [each for each in found if each.assumption != "sector" or each.agents not in unchecked]
    run.breaches = [causes.with_holds(each, run) for each in breaches.combine(found, run)]
    run.suspects = list(find_suspects(run, streams["measurement"]))
    add_recorded_bodies(run, streams)
    run.breaches += halt_breaches(run, all_events, streams["measurement"], extent.shutdown)
    _state_limits(run, clocks)
    if not delay_watched:
        warnings.append("The bag holds no diagnostics, so delay and loss cannot be checked.")
    if not has_events:
        warnings.append("The bag holds no events, so a change of objective would go unseen.")
        warnings.append("Without events, the bag does not show whether the run went on after it.")
    return run


def _leader(recording: Recording, clocks: Clocks, origin: float, p: int) -> Poses | None:
    """The pose from outside that the fleet followed, at the times at which it was heard."""
    heard = recording.messages["leader"]
    places = [message.pose.position for _, message in heard]
    points = np.array([[place.x, place.y, place.z][:p] for place in places]).reshape(-1, min(p, 3))
    usable = np.isfinite(points).all(axis=1) & (p <= 3)
    times = np.array([clocks.of_log(log) - origin for log, _ in heard])
    return (times[usable], points[usable]) if usable.any() else None


def _routes(
    recording: Recording, clocks: Clocks, origin: float, times: Array, size: int
) -> list[RouteChange]:
    """A status has no stamp. One that was heard before the first sample holds from then on."""
    found = []
    for log, (agent, status) in recording.messages["routes"]:
        time = max(clocks.of_log(log) - origin, float(times[0]))
        if agent <= size and time <= times[-1] + clocks.slowest:
            others = tuple(other for other in status.waits_for if 1 <= other <= size)
            found.append(RouteChange(time, agent, replace(status, waits_for=others)))
    return found


def _disturbances(events: list[Event], underway: float, clocks: Clocks) -> list[float]:
    times = [e.time for e in events if e.kind in _DISTURBANCES and e.time > underway]
    # In lockstep the links come up with the second step, and that is the ideal start.
    return times if clocks.lockstep and underway < 1.5 * clocks.slowest else [underway, *times]


def _state_limits(run: Run, clocks: Clocks) -> None:
    """Say what this bag cannot show."""
    notes = run.warnings
    if not run.scenario:
        notes.append(
            "The scenario is not known: the cost gap, the edge weights, the input limits and any "
            "optimum but the certificate's are left out. Give it with --scenario."
        )
    elif not all(run.scenario.problems):
        notes.append(
            "Some objectives are private, or are Python code, which is never imported from a bag, "
            "so the cost gap is left out. Give the full scenario with --scenario."
        )
    if run.scenario and not run.epochs[-1].leg:
        notes.append("The bag does not show all steps that were taken; record every topic.")
    if not run.recorded.all():
        missing = wording.agents_where(~run.recorded)
        notes.append(f"The bag lacks {missing}; the error covers only the others.")
    remarks = {e.agent: e for e in run.events if e.kind == "twist_ignored"}
    notes += [f"Agent {agent}: {event.detail}." for agent, event in sorted(remarks.items())]
    for agent, event in {e.agent: e for e in run.events if e.kind == "odometry_reset"}.items():
        notes.append(
            f"The odometry of agent {agent} was reset at {wording.seconds(event.time)}, and tied "
            "to the last known pose; check where the robot really is."
        )
    if not run.conditions.from_start:
        notes.append("The recording began after the fleet had started.")
    if clocks.spread > 1:
        notes.append(
            f"The hosts' clocks differ by up to {clocks.spread:.0f} s; their stamps were aligned "
            "on the recorder's clock."
        )
    if run.network.unrecorded > 0.01:
        notes.append(f"{run.network.unrecorded:.1%} of the samples never reached the recorder.")
