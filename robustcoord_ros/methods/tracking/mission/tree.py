"""The tree of shortest ways to the root, along which the answers to a poll are joined."""

from __future__ import annotations

from collections.abc import Sequence

from robustcoord_ros.methods.tracking.mission.messages import Answer, Header, Heard, Message
from robustcoord_ros.methods.tracking.mission.role import Role


def place(role: Role, root: int, heard: Heard) -> tuple[int, int]:
    """The agent's depth and its parent. The root has none, nor has an agent that is cut off."""
    if role.number == root:
        return 0, 0
    pairs = zip(heard, role.neighbours, strict=True)
    ways = [(message.depth + 1, number) for message, number in pairs if message]
    return min([(role.size, 0), *ways])


def subtree_answer(role: Role, header: Header, own: Answer, heard: Sequence[Message]) -> Answer:
    """The agent's own answer to this header's poll, with those of its children."""
    for message in heard:
        if message.parent == role.number and message.header.rank == header.rank:
            own = own.joined(message.answer)
    return own
