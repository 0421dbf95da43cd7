"""An agent's clock in a mission, which its states carry near the end of `flows`.

The law's own numbers come first, equally many for each neighbour. A mission's message follows as
rows, each after its length, and the clock is its first number. How many numbers a user's optimiser
sends is not known here, so the message is found by its rows, which end exactly where `flows` does.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_LEAST_ROWS = 8
_LEAST_STATE = 8  # numbers in the second row


def mission_clocks(states: NDArray[Any]) -> NDArray[Any]:
    """For states whose arrays have the same lengths; NaN if they are of no mission."""
    flows = states["flows"]
    neighbours = states["neighbours"].shape[1]
    shipped = neighbours * (1 + 2 * states["x"].shape[1])
    others = range(3 * neighbours, flows.shape[1], 2 * neighbours) if neighbours else ()
    last = flows[-1].tolist()
    for start in (shipped, *others) if len(last) != shipped else ():
        if _is_message(last[start:]):
            return np.where(flows[:, start] == last[start], flows[:, start + 1], np.nan)
    return np.full(len(states), np.nan)


def _is_message(numbers: list[float]) -> bool:
    lengths = []
    place = 0
    while place < len(numbers) and numbers[place] >= 0 and numbers[place].is_integer():
        lengths.append(int(numbers[place]))
        place += 1 + lengths[-1]
    whole = place == len(numbers) and len(lengths) >= _LEAST_ROWS
    return whole and lengths[0] > 0 and lengths[1] >= _LEAST_STATE
