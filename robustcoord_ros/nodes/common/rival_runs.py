"""Whether two runs would drive the same agents."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from robustcoord_ros.errors import some

REMEDY = "end it, or give this run its own --namespace or ROS_DOMAIN_ID"


def conflict(beat: Any, agents: Collection[int], fleet_size: int) -> str | None:
    """What is wrong, if this Heartbeat is not that of another host of the same fleet."""
    if beat.ended:
        return None
    if shared := [str(agent) for agent in beat.agents if agent in agents]:
        noun = "agents" if len(shared) > 1 else "agent"
        return f"another run in this namespace already has {noun} {some(shared)}"
    if beat.fleet_size != fleet_size:
        return f"another run in this namespace has a fleet of {beat.fleet_size}, not {fleet_size}"
    return None
