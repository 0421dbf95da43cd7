"""Faults that nodes named themselves: a guard's stop, a reading that jumped, a lost agent."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.membership import parked_at
from robustcoord_ros.analysis.series.run import BRIEF, Breach, Run
from robustcoord_ros.model.events import Event

# The events with which an agent's plant begins to hold, and those that end each hold.
HOLDS = {"hardware_fault": "hardware_ok", "reading_jumped": "reading_accepted"}


def open_holds(events: list[Event], time: float) -> dict[int, list[Event]]:
    """For each agent whose plant holds at `time`, the events of that hold in their order."""
    held: dict[int, list[Event]] = {}
    for event in sorted((e for e in events if e.time <= time), key=lambda e: e.time):
        own = held.get(event.agent, [])
        if event.kind in HOLDS:
            held[event.agent] = [*own, event]
        elif event.kind in ("started", "resumed"):  # a plant's node that died never sent the end
            held[event.agent] = [e for e in own if e.time > event.time - BRIEF / 4]
        elif own:
            held[event.agent] = [e for e in own if HOLDS[e.kind] != event.kind]
    return {agent: own for agent, own in held.items() if own}


def is_stopped(events: Iterable[Event]) -> bool:
    """Whether the fleet is stopped after these events."""
    turns = [event.kind for event in events if event.kind in ("stop", "resume")]
    return turns[-1:] == ["stop"]


def is_unsupervised(event: Event) -> bool:
    """Whether with this event a node began to hold, since its supervisor was silent."""
    return event.kind == "holding" and event.fields.cause == "no_supervisor"


def hold_detail(holds: list[Event]) -> str:
    """What began a hold and, if that has changed since, what keeps it up."""
    details = dict.fromkeys(event.detail.rstrip(".") for event in (holds[0], holds[-1]))
    return "; then ".join(details)


def with_holds(breach: Breach, run: Run) -> Breach:
    """An outage, or the graph that it left, with the fault that its agents reported then."""
    if breach.assumption in ("running", "graph"):
        during = (e for e in run.events if breach.start - BRIEF <= e.time <= breach.end + BRIEF)
        own = [event for event in during if event.agent in breach.agents]
        holds = [event for event in own if event.kind in HOLDS]
        if holds := holds or [event for event in own if is_unsupervised(event)][:1]:
            return replace(breach, detail=hold_detail(holds))
    return breach


def guard_breaches(run: Run) -> Iterator[Breach]:
    """A stop that names a guard's agent stands in for an event that the bag lacks."""
    first, last = run.span
    trips = [(event, (event.agent,)) for event in run.events if event.kind == "guard_stop"]
    stops = [(e, e.fields.agents) for e in run.events if e.kind == "stop" and e.fields.agents]
    for event, agents in trips or stops:
        guard = f"the {event.fields.guard}" if event.fields.guard else "a"
        time = min(max(event.time, first), last)
        what = f"{guard} guard of {{agents}} stopped the fleet"
        yield Breach("guard", agents, time, time, what, event.fields.explanation or event.detail)


def lost_agents(
    run: Run, link_timeout: float, silent: dict[int, float], shutdown: float | None
) -> Iterator[Breach]:
    """Those that are missing at the end, and were neither told to leave nor declared parked.

    `silent` has those that are known to be gone, however shortly before the `shutdown`.
    """
    last = float(run.times[-1])
    holds = open_holds(run.events, last + run.period + BRIEF)
    away = np.flatnonzero(~run.epochs[-1].present) + 1
    named = (agent for agent in (*holds, *silent) if 0 < agent <= len(run.recorded))
    for agent in sorted({*away.tolist(), *named} - parked_robots(run)):
        own = holds.get(agent, [])
        since = min(own[0].time if own else silent.get(agent, last), last)
        for epoch in reversed(run.epochs):
            if epoch.present[agent - 1]:
                break
            since = min(since, epoch.start)
        brief = last - since < BRIEF and agent not in silent
        too_late = shutdown if shutdown is not None and agent in silent else math.inf
        if brief or _told_to_leave(run, agent, since, link_timeout, too_late):
            continue
        detail = hold_detail(own) if own else "it fell silent without being told to leave"
        if since <= run.times[0]:
            what = "{agents} never joined, and {was} missing"
            detail = detail if own else ""
        elif any(event.kind == "reading_jumped" for event in own):
            what = "the reading of {agents} jumped, and it was held"
        elif any(abs(event.time - since) < BRIEF for event in pose_jumps(run, agent)):
            what = "the pose of {agents} jumped, and it was held"
        else:
            what = "{agents} {was} lost"
        yield Breach("lost", (agent,), since, last, what, detail)


def parked_robots(run: Run) -> set[int]:
    """The agents that are parked at the end, by the user's word or by their own."""
    said = {change.agent: change.status.state == "parked" for change in run.routes}
    present = run.epochs[-1].present
    found = {*parked_at(run.events, np.inf), *(agent for agent, parked in said.items() if parked)}
    return {agent for agent in found if 0 < agent <= len(present) and not present[agent - 1]}


def silent_robots(run: Run) -> Iterator[Breach]:
    """In a simulation, the robots that `lost_agents` would name in a live run."""
    if not (run.mode == "simulation" and run.scenario):
        return
    last = run.span[1]
    since: dict[int, float] = {}
    for event in run.scenario.faults.events:
        if event.at <= last and event.silent:
            since.setdefault(event.agent, event.at)
        elif event.at <= last and not event.changes:
            since.pop(event.agent, None)
    for agent, time in since.items():
        detail = "it fell silent; once it is known to stand, declare it parked"
        yield Breach("lost", (agent,), time, last, f"agent {agent} was lost", detail)


def pose_jumps(run: Run, agent: int) -> list[Event]:
    """The events after which a robot may not be where its adapter says."""
    kinds = ("pose_uncertain", "reading_jumped")
    return [event for event in run.events if event.kind in kinds and event.agent == agent]


def _told_to_leave(run: Run, agent: int, since: float, link_timeout: float, before: float) -> bool:
    """Whether the agent was told to end when it fell silent, or during a stop that began then."""
    for event in run.events:
        told = event.kind == "leaving" and event.agent == agent
        if told and event.time > since - 2 * link_timeout:
            stopped = is_stopped(e for e in run.events if e.time < event.time)
            in_time = event.time < min(since + BRIEF, before) or stopped
            if in_time and agent not in open_holds(run.events, event.time - BRIEF):
                return True
    return False


def frame_doubts(run: Run) -> list[str]:
    """Clauses on jumps after which a present agent's readings may be off by an unknown amount."""
    doubts = {}
    for event in run.events:
        row = event.agent - 1
        measured = 0 <= row < len(run.recorded) and row not in run.bodies.ground_truth
        if measured and run.epochs[-1].present[row]:
            when = wording.seconds(event.time)
            if event.kind == "reading_jumped":
                doubts[event.agent] = f"the reading of agent {event.agent} jumped at {when}"
            elif event.kind == "pose_uncertain":
                what = "pose" if event.agent in run.bodies.by_estimate else "odometry"
                doubts[event.agent] = f"the {what} of agent {event.agent} jumped at {when}"
    return list(doubts.values())
