"""One step of a mission, and what it changes for each agent."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.entry import written
from robustcoord_ros.model.local_problem import part_spec
from robustcoord_ros.model.mission.curve import Curve

NOBODY = 0  # as a leader: the fleet follows no one


def with_curves(entry: dict[str, Any], curves: dict[str, Curve]) -> dict[str, Any]:
    """An entry that has the values at rest, with each trajectory in its place."""
    return entry | {
        part: entry[part] | {"center": curve.spec} if part == "objective" else curve.spec
        for part, curve in curves.items()
    }


@dataclass(frozen=True, eq=False)
class Change:
    """New values of one agent's `objective`, `constraint`, `demand`, `offset` and `heading`.

    A `goal` takes the place of all but the last.

    A part that moves has its last value in `parts`, and its trajectory in `curves`. That of the
    objective is for its centre. The parts in `private` change too, to values that only the agent's
    own host knows.
    """

    parts: dict[str, Any] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    private: tuple[str, ...] = ()

    @property
    def names(self) -> set[str]:
        """Of all the parts that change."""
        return {*self.parts, *self.private}

    def then(self, later: Change) -> Change:
        """Both are from `AgentTask.change_by` or `halt`."""
        if "goal" in later.parts:
            return later
        parts = self.parts | later.parts
        if "offset" in later.parts:
            parts.pop("goal", None)
        kept = {part: curve for part, curve in self.curves.items() if part not in later.parts}
        return Change(parts, kept | later.curves)

    def to_dict(self) -> dict[str, Any]:
        known = {part: part_spec(value) for part, value in self.parts.items()}
        return with_curves(known, self.curves) | dict.fromkeys(self.private, "private")


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """docs/guide/missions.md describes each part. A `shape` is among the changes in `agents`.

    `follow` is an agent's number, `NOBODY`, a topic, or None to keep the leader.
    """

    go_to: Array | None = None
    agents: dict[int, Change] = field(default_factory=dict)  # by number, from 1
    turn: float = 0.0
    follow: int | str | None = None
    speed: float | None = None
    route_speed: float | None = None  # the most that a robot on a route may have
    within: float | None = None
    hold: float = 0.0
    timeout: float | None = None

    def share(self, number: int) -> Step:
        """All that this agent may be told of the step."""
        return replace(self, agents={i: own for i, own in self.agents.items() if i == number})

    def leader(self, before: int | str) -> int | str:
        """Whom the fleet follows from this step on."""
        if self.follow is not None:
            return self.follow
        return before if self.go_to is None else NOBODY

    @property
    def only_holds(self) -> bool:
        """Whether it has a `hold`, and says nothing of where to go or how fast."""
        named = self.go_to is not None or self.follow is not None
        paced = self.speed or self.route_speed
        return bool(self.hold) and not (named or self.agents or self.turn or paced)

    @property
    def summary(self) -> str:
        """For people. It names no private value."""
        parts = {part for change in self.agents.values() for part in change.names}
        point = [] if self.go_to is None else [f"{entry + 0.0:g}" for entry in self.go_to]
        leader = f"agent {self.follow}" if isinstance(self.follow, int) else self.follow
        clauses = {
            f"go to {', '.join(point)}": point,
            f"follow {leader}": self.follow,
            "change shape": "offset" in parts,
            "change goals": "goal" in parts,
            "change headings": "heading" in parts and not parts & {"offset", "goal"},
            f"turn by {self.turn:.3g} rad": self.turn,
            **{f"change {part}s": part in parts for part in ("objective", "constraint", "demand")},
            f"hold for {self.hold:g} s": self.hold,
        }
        return ", ".join(clause for clause, applies in clauses.items() if applies) or "arrive"

    def to_dict(self) -> dict[str, Any]:
        follow: Any = self.follow
        if isinstance(follow, str):
            follow = {"topic": follow}
        return written(
            self,
            agents={str(number): own.to_dict() for number, own in self.agents.items()} or None,
            follow="none" if self.follow == NOBODY else follow,
        )
