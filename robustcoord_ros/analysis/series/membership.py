"""Who took part in a recorded run, and over which edges, step by step."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from robustcoord_ros.analysis.series.intervals import true_ranges
from robustcoord_ros.bag.clocks import Clocks
from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.bag.recording import Streams
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event
from robustcoord_ros.safety.neighbour import LIVE

READY = 0  # Measurement.READY


@dataclass
class Membership:
    """Masks over (step, agent), and for `down` over (step, edge).

    An agent is `active` while its controller runs the protocol. It stays `present`, so that its
    cost counts, through a short outage and through one that the whole fleet shares.
    """

    active: Array
    present: Array
    down: Array
    underway: int  # the first step after a start-up in which the agents join one by one


def newest(stream: Columns, times: Array, period: float) -> Array:
    """For each time, the row of the newest message up to half a period later; −1 before any."""
    return np.searchsorted(stream["t"], times + period / 2, side="left") - 1


def recorded_edges(states: dict[int, Columns], size: int) -> Array:
    """The edges that the agents' own lists of neighbours show."""
    pairs = {
        (min(agent, other) - 1, max(agent, other) - 1)
        for agent, stream in states.items()
        for other in usual_neighbours(stream).tolist()
        if 1 <= other <= size and other != agent
    }
    return np.array(sorted(pairs), int).reshape(-1, 2)


def usual_neighbours(stream: Columns) -> Array:
    row: Array = stream["neighbours"][len(stream["neighbours"]) // 2]
    return row


def find_membership(
    streams: Streams,
    times: Array,
    size: int,
    edges: Array,
    clocks: Clocks,
    link_timeout: float,
) -> Membership:
    """An agent is active if it says so, or a neighbour that is heard still counts on it."""
    period = clocks.period

    def fresh(stream: Columns) -> tuple[Array, Array]:
        """A silence that outlasts the timeout counts from its beginning."""
        rows = newest(stream, times, period)
        t = stream["t"]
        silence = np.diff(t, append=max(times[-1], t[-1]))[rows]
        return rows, (rows >= 0) & ((silence <= link_timeout) | (times - t[rows] < period / 2))

    shape = len(times), size
    heard, says, vouched = (np.zeros(shape, bool) for _ in range(3))
    watched = np.zeros(size, bool)
    down = np.zeros((len(times), len(edges)), bool)
    edge_of = {pair: place for place, pair in enumerate(map(tuple, edges.tolist()))}
    for agent, stream in streams["state"].items():
        i = agent - 1
        rows, heard[:, i] = fresh(stream)
        says[:, i] = heard[:, i] & stream["active"][rows].astype(bool)
        watched[i] = True
        for other, link in zip(usual_neighbours(stream).tolist(), stream["links"].T, strict=False):
            j = other - 1
            if (place := edge_of.get((min(i, j), max(i, j)))) is not None:
                live = link[rows] == LIVE
                vouched[:, j] |= says[:, i] & live
                down[:, place] |= says[:, i] & ~live
                watched[j] = True
    active = np.where(heard, says, vouched)
    for i in np.flatnonzero(~watched).tolist():
        active[:, i] = True
        if stream := streams["measurement"].get(i + 1, {}):
            rows, recent = fresh(stream)
            active[:, i] = recent & (stream["status"][rows] == READY)

    grace = 3 * link_timeout
    others_ran = np.r_[0, np.cumsum(active.any(axis=1) * np.diff(times, append=times[-1]))]
    present = np.ones(shape, bool)
    for i in range(size):
        for first, _ in true_ranges(~active[:, i]):  # its neighbours give it up a timeout late
            earlier = slice(np.searchsorted(times, times[first] - 1.5 * link_timeout), first)
            active[earlier, i] &= heard[earlier, i]
        for first, after in true_ranges(~active[:, i]):
            if others_ran[after] - others_ran[first] > grace:
                present[first:after, i] = False
    present[~present.any(axis=1)] = True
    down &= active[:, edges[:, 0]] & active[:, edges[:, 1]]
    whole = np.flatnonzero((active | ~present).all(axis=1) & ~down.any(axis=1))
    underway = whole[0] if len(whole) and times[whole[0]] - times[0] <= grace + link_timeout else 0
    down[:underway] = False
    handshake = max(0.1, 5 * clocks.slowest)  # until both ends know that both are active
    for link_index in np.flatnonzero(down.any(axis=0)).tolist():
        for first, after in true_ranges(down[:, link_index]):
            if times[after - 1] - times[first] < handshake:
                down[first:after, link_index] = False
    return Membership(active, present, down, int(underway))


def parked_at(events: Iterable[Event], time: float) -> tuple[int, ...]:
    """The agents that are declared parked then. The events are in the order of time."""
    turns = (event for event in events if event.kind in ("park", "unpark") and event.time <= time)
    last = {event.agent: event.kind for event in turns if event.agent > 0}
    return tuple(sorted(agent for agent, kind in last.items() if kind == "park"))


def without_parked(membership: Membership, events: Sequence[Event], times: Array) -> None:
    """A parked agent's cost ceases to count however soon the run ends, or the others stop."""
    for event in (event for event in events if event.kind == "park"):
        if not 0 < event.agent <= membership.present.shape[1]:
            continue
        ends = (e.time for e in events if (e.kind, e.agent) == ("unpark", event.agent))
        end = min((time for time in ends if time > event.time), default=np.inf)
        for first, after in true_ranges(~membership.active[:, event.agent - 1]):
            if times[after - 1] >= event.time and times[first] < end:
                membership.present[first:after, event.agent - 1] = False


def changes(times: Array, masks: Array) -> list[tuple[float, Array]]:
    """(time, row) for the first row of `masks` and each that differs from the one before."""
    steps = np.flatnonzero(np.r_[True, (masks[1:] != masks[:-1]).any(axis=1)])
    return [(float(times[step]), masks[step].copy()) for step in steps]
