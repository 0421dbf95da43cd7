"""What an agent must still know of the mission after a restart."""

from __future__ import annotations

from dataclasses import dataclass, field

from robustcoord_ros.methods.tracking.mission.messages import Header
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.mission.step import NOBODY, Change, Step
from robustcoord_ros.model.parked import Roll


@dataclass(eq=False)
class Memory:
    """It is stored whenever `unsaved` is set, before the agent's next message is sent."""

    header: Header = field(default_factory=Header)
    clock: float = 0.0  # when it was stored
    step: Step = field(default_factory=Step)  # in force
    leader: int | str = NOBODY
    change: Change = field(default_factory=Change)  # from the scenario's task to the one in force
    start: Array | None = None  # where the reference was when the step began, or was cancelled
    knots: dict[int, Array] = field(default_factory=dict)  # the output, and then the price
    signature: int = 0  # on its answer to the poll that proved the newest knots
    offers: dict[int, Step] = field(default_factory=dict)  # the newest that were sent live
    promised: int = 0  # the newest offer that it has told the root it holds
    decided: int = 0  # the root's: the last offer that it has begun or refused
    altered: bool = False  # whether the problem was changed from outside the mission
    unproved: bool = False  # whether its knots may not be those of its problem
    lost: bool = False  # whether it has missed a step
    revisions: dict[int, int] = field(default_factory=dict)  # of each robot that was ever parked
    exchanged: bool = False  # whether it has changed places with another robot
    unsaved: bool = False

    @property
    def roll(self) -> Roll:
        """As this agent has been told it. The state may still be of an earlier term."""
        return Roll.of(self.revisions)
