"""An agent's clock in a mission, and whether it holds, from the end of `flows` in its states.

The law's own numbers come first, equally many for each neighbour. A mission's message follows as
rows, each after its length. The first row begins with the clock, and the second is the mission's
state. How many numbers a user's optimiser sends is not known here, so the message is found by its
rows, which end exactly where `flows` does.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustcoord_ros.bag.columns import Columns

_LEAST_ROWS = 8
_LEAST_STATE = 8  # numbers in the second row
_STATUS = 1  # with the next, a place in the state
_STEP = 3
_CANCELLED = 5


def mission_columns(states: NDArray[Any]) -> Columns:
    """For states whose arrays have the same lengths. They are NaN where they do not apply.

    `cancelled` is the number of the step whose cancel makes the agent hold.
    """
    flows = states["flows"]
    neighbours = states["neighbours"].shape[1]
    shipped = neighbours * (1 + 2 * states["x"].shape[1])
    others = range(3 * neighbours, flows.shape[1], 2 * neighbours) if neighbours else ()
    last = flows[-1].tolist()
    for start in (shipped, *others) if len(last) != shipped else ():
        if _is_message(last[start:]):
            alike = flows[:, start] == last[start]
            state = flows[:, start + int(last[start]) + 2 :]
            holds = alike & (state[:, _STATUS] == _CANCELLED)
            return {
                "clock": np.where(alike, flows[:, start + 1], np.nan),
                "cancelled": np.where(holds, state[:, _STEP], np.nan),
            }
    return dict.fromkeys(("clock", "cancelled"), np.full(len(states), np.nan))


def _is_message(numbers: list[float]) -> bool:
    lengths = []
    place = 0
    while place < len(numbers) and numbers[place] >= 0 and numbers[place].is_integer():
        lengths.append(int(numbers[place]))
        place += 1 + lengths[-1]
    whole = place == len(numbers) and len(lengths) >= _LEAST_ROWS
    return whole and lengths[0] > 0 and lengths[1] >= _LEAST_STATE
