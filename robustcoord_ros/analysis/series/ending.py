"""How a recorded run ended: when the fleet was told to, and who had fallen silent by then."""

from __future__ import annotations

from robustcoord_ros.analysis.series.causes import open_holds
from robustcoord_ros.analysis.series.run import BRIEF
from robustcoord_ros.bag.recording import Streams
from robustcoord_ros.model.events import Event

_SILENCE = 0.25  # seconds, or three periods: the least that tells a dead node from a late one


def announced_ends(events: list[Event], lasts: dict[int, float], timeout: float) -> list[float]:
    """The times of `run_ended` that ended this run. `lasts` has each agent's last active step.

    With several hosts, one host's share may end long before the others; that is a departure.
    If the whole fleet ran on after the event, the run lasted until an agent was told to leave.
    """
    ends = []
    for time in (event.time for event in events if event.kind == "run_ended"):
        ceased = min((t for t in lasts.values() if t > time - 3 * timeout), default=time)
        if ceased > time + BRIEF:
            ends += [e.time for e in events if e.kind == "leaving" and e.time > time][:1]
        else:
            ends.append(time)
    return [time for time in ends if time > max(lasts.values()) - 6 * timeout]


def find_shutdown(
    events: list[Event], lasts: dict[int, float], ends: list[float], timeout: float
) -> float | None:
    """When the first node was told to end with the run; None if the recording does not show it.

    A fleet without a supervisor has ended when each agent that still ran has left.
    """
    latest = max(lasts.values())
    end = min(ends, default=latest)
    left = [e for e in events if e.kind == "leaving" and e.time > end - 3 * timeout]
    running = {agent for agent, time in lasts.items() if time > latest - timeout}
    if ends or running <= {e.agent for e in left if e.time > latest - timeout}:
        return min([*ends, *(event.time for event in left)])
    return None


def fallen_silent(
    streams: Streams, events: list[Event], lasts: dict[int, float], shutdown: float, period: float
) -> dict[int, float]:
    """Since when each agent was gone that a fault or a dead node had ended before the shutdown.

    A controller that is told to end sends a last, inactive state, and a dead one does not.
    """
    # The nodes of 0.1.0 send no `leaving`, so their shutdown may have begun a little earlier.
    announced = any(event.kind == "leaving" for event in events)
    before = shutdown - max(_SILENCE if announced else BRIEF, 3 * period)
    found = {agent: holds[0].time for agent, holds in open_holds(events, shutdown).items()}
    for agent, last in lasts.items():
        state, measurement = (streams[kind].get(agent) for kind in ("state", "measurement"))
        dead = (state and state["active"][-1]) or (measurement and measurement["t"][-1] < before)
        if last < before and dead:
            found.setdefault(agent, last)
    return found
