"""Machines that drove on after a stop, or after they were told to end."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.run import BRIEF, Breach, Run
from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.model.events import Event

FAULT = 3  # Measurement.FAULT
_LINGER = 2.0  # seconds for which a recorder may still hear another host's agents after its end
_ROLLING = 0.2  # of a robot's top speed: a slower one may only be drifting
_WINDOW = 0.5  # seconds over which that speed is measured
_LAGS = 5  # time constants in which a robot comes to rest


def halt_breaches(
    run: Run, events: list[Event], measurements: dict[int, Columns], shutdown: float | None
) -> Iterator[Breach]:
    """`events` and `measurements` go on past the `shutdown`."""
    if run.mode == "lockstep":  # there, time stops with the fleet
        return
    stops = list(_stops(events))
    for agent in range(1, len(run.recorded) + 1):
        halts = [(start, end, "the stop") for start, end in stops]
        if shutdown is not None:
            halts.append((_told_to_end(events, agent, shutdown), math.inf, "the end of the run"))
        for start, end, halt in halts:
            due = start + _time_to_halt(run, agent)
            if found := _driven(measurements.get(agent), due, end) or _rolled(run, agent, due, end):
                until, detail = found
                what = f"agent {agent} drove on after {halt}"
                yield Breach("halt", (agent,), start, until, what, detail)
                break


def _stops(events: list[Event]) -> Iterator[tuple[float, float]]:
    since = None
    for event in events:
        if event.kind == "stop" and since is None:
            since = event.time
        elif event.kind == "resume" and since is not None:
            yield since, event.time
            since = None
    if since is not None:
        yield since, math.inf


def _told_to_end(events: list[Event], agent: int, shutdown: float) -> float:
    late = [event for event in events if event.time >= shutdown]
    own = [event.time for event in late if event.kind == "leaving" and event.agent == agent]
    ends = [event.time + _LINGER for event in late if event.kind == "run_ended"]
    return max(own or ends, default=math.inf)


def _time_to_halt(run: Run, agent: int) -> float:
    seconds = BRIEF + 2 * run.period_of(agent)
    if run.scenario:
        entry = run.scenario.agents[agent - 1]
        seconds += _LAGS * entry.plant.lag
        if entry.robot and entry.robot.max_acceleration:
            seconds += entry.robot.max_speed / entry.robot.max_acceleration
    return seconds


def _driven(stream: Columns | None, due: float, end: float) -> tuple[float, str] | None:
    """Until when the plant still had an input. One sample alone may be left over from a stall."""
    if not stream:
        return None
    t = stream["t"]
    rows = slice(*np.searchsorted(t, [due, end - BRIEF / 4]))
    driven = (abs(stream["commanded"][rows]) > 0).any(axis=1) & (stream["status"][rows] != FAULT)
    if driven.sum() < 2:
        return None
    return float(t[rows][driven][-1]), "its input was not zero; check that its node hears the fleet"


def _rolled(run: Run, agent: int, due: float, end: float) -> tuple[float, str] | None:
    """Until when a robot had not come to rest. One that is moved later may be carried by hand."""
    tracks = run.bodies.tracks
    robot = run.scenario.agents[agent - 1].robot if run.scenario else None
    if not (robot and tracks) or agent - 1 not in tracks.rows:
        return None
    times = np.arange(due, max(due, min(end - BRIEF / 4, tracks.end)), _WINDOW)
    places = tracks.at(np.flatnonzero(tracks.rows == agent - 1), times)[:, :-1]
    ways = np.linalg.norm(np.diff(places, axis=0), axis=1)
    noise = 2 * np.linalg.norm(run.sensor_error[agent - 1])
    rolling = np.logical_and.accumulate(ways > _ROLLING * robot.max_speed * _WINDOW + noise)
    if not rolling.any():
        return None
    detail = (
        f"it went {wording.number(ways[rolling].sum())} m when it should have stood; its driver "
        "keeps the last command, or obeys another node"
    )
    return float(times[rolling.sum()]), detail
