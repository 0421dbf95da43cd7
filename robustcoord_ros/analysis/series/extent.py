"""When a recorded run began and ended."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.analysis.series.causes import is_stopped, open_holds
from robustcoord_ros.analysis.series.ending import announced_ends, fallen_silent, find_shutdown
from robustcoord_ros.analysis.series.membership import READY
from robustcoord_ros.analysis.series.run import BRIEF
from robustcoord_ros.bag.clocks import Clocks
from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.bag.recording import Streams
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event


@dataclass(frozen=True)
class Extent:
    """`origin` is time 0 on the recording's axis; the other times are counted from it.

    `shutdown` is when the fleet was told to end, or None if the recording ends before that.
    `silent` has the agents that were gone by then, and since when.
    """

    origin: float
    start: float
    end: float
    from_start: bool
    shutdown: float | None
    silent: dict[int, float]


def _running(streams: Streams) -> Iterator[tuple[int, Columns, Array]]:
    """For each agent, the stream that best shows when it ran, and the rows in which it did."""
    for agent in streams["state"].keys() | streams["measurement"].keys():
        if stream := streams["state"].get(agent) or streams["command"].get(agent):
            yield agent, stream, np.flatnonzero(stream["active"])
        else:
            stream = streams["measurement"][agent]
            moving = np.logical_or.accumulate(stream["commanded"].any(axis=1))
            driven = (stream["status"] == READY) & np.r_[moving[1:], True]
            yield agent, stream, np.flatnonzero(driven)


def find_extent(
    streams: Streams, events: list[Event], clocks: Clocks, link_timeout: float
) -> Extent:
    """From the first active step to `run_ended`, or else to where the fleet begins to shut down."""
    sampled = [*streams["state"].values(), *streams["measurement"].values()]
    first = min(float(stream["t"][0]) for stream in sampled)
    end = max(float(stream["t"][-1]) for stream in sampled)
    by_agent = {agent: (stream, rows) for agent, stream, rows in _running(streams) if len(rows)}
    running = list(by_agent.values())
    if not running:
        ended = [event.time - first for event in events if event.kind == "run_ended"]
        return Extent(first, 0.0, end - first, True, max(ended, default=None), {})
    start = min(float(stream["t"][rows[0]]) for stream, rows in running)
    earliest = [(s, rows[0]) for s, rows in running if s["t"][rows[0]] <= start + link_timeout]
    from_start = any(row > 0 or stream["step"][row] == 0 for stream, row in earliest)

    lasts = {agent: float(stream["t"][rows[-1]]) for agent, (stream, rows) in by_agent.items()}
    ends = announced_ends(events, lasts, link_timeout)
    shutdown = find_shutdown(events, lasts, ends, link_timeout)
    end = min([end, *(time for time in ends if time > start)])
    silent = {}
    if not is_stopped(event for event in events if event.time <= end):
        if shutdown is not None and not clocks.lockstep:
            silent = fallen_silent(streams, events, lasts, shutdown, clocks.slowest)
        held_before = -math.inf if shutdown is None else shutdown - BRIEF - clocks.slowest
        sound = {a: last for a, last in lasts.items() if a not in silent and last >= held_before}
        if closing := _closing(events, sound, end, link_timeout):
            # In real time, the period of an agent's last step may also hold its farewell.
            farewell = any(rows[-1] + 1 < len(stream["t"]) for stream, rows in running)
            end = min(end, min(closing) - clocks.slowest * (farewell and not clocks.lockstep))
    if clocks.lockstep:
        return Extent(0.0, start, max(end, start), start < clocks.period / 2, shutdown, {})
    shutdown = None if shutdown is None else shutdown - start
    silent = {agent: since - start for agent, since in silent.items()}
    return Extent(start, 0.0, max(end - start, 0.0), from_start, shutdown, silent)


def _closing(
    events: list[Event], lasts: dict[int, float], end: float, link_timeout: float
) -> list[float]:
    """The last steps of the agents that ended with the run.

    One that was told to end shortly before the rest is part of the shutdown; a faulty one is not.
    """
    latest = max(lasts.values(), default=-math.inf)
    if end - latest > 3 * link_timeout:
        return []
    told = {e.agent for e in events if e.kind == "leaving" and e.time < end - link_timeout}
    faulty = open_holds(events, end - BRIEF)
    return [
        last
        for agent, last in lasts.items()
        if last >= min(end, latest) - (3 if agent in told else 1) * link_timeout
        and not (agent in faulty and last < end - BRIEF)
    ]
