"""How far a leading agent is off its reference. The agents pass the newest report on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from robustcoord_ros.methods.tracking.mission.memory import Memory
from robustcoord_ros.methods.tracking.mission.messages import NOTHING, Message
from robustcoord_ros.methods.tracking.mission.role import Role
from robustcoord_ros.model.arrays import Array


def own_report(role: Role, clock: float, gap: Array) -> Array:
    """The time, and the gap less what the leader's own bound allows."""
    allowed = role.settings.resting[role.number - 1]
    share = 1 - allowed / max(math.hypot(*gap), allowed, 1e-300)
    return np.concatenate([[clock], share * gap])


def newest_report(role: Role, memory: Memory, known: Array, heard: Sequence[Message]) -> Array:
    """Of the step in force; empty if there is none."""
    began = memory.header.state.began
    reports = [known, *(message.leader for message in heard)]
    fresh = [each for each in reports if len(each) == 1 + role.p and each[0] >= began]
    return max(fresh, key=lambda each: each[0], default=NOTHING)
