"""Verdicts, lists and numbers in words."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sized
from typing import Any

import numpy as np

from robustcoord_ros.errors import some

HEADLINES = {
    "inside_bound": "Inside the certified bound",
    "not_settled": "Not yet settled",
    "stalled": "Made no progress",
    "step_failed": "A step was not done",
    "violated": "Bound violated",
    "assumption_broken": "An assumption was broken",
    "uncertified": "Uncertified",
    "converged": "Converged, without a proof",
    "not_converged": "Did not converge",
    "unknown": "No verdict is possible",
}


def plural(noun: str, things: Sized) -> str:
    return f"{noun}s" if len(things) > 1 else noun


def agents(numbers: Iterable[int]) -> str:
    """'agent 3', or 'agents 3 and 4'."""
    names = [str(number) for number in sorted(numbers)]
    return f"{plural('agent', names)} {some(names)}"


def agents_where(mask: Iterable[bool]) -> str:
    """The same, for a flag for each agent."""
    return agents(number for number, flag in enumerate(mask, 1) if flag)


def with_names(text: str, names: Mapping[int, str]) -> str:
    """'agents 3 and 4' becomes 'agents 3 (left) and 4 (right)', for those that have names."""

    def named(number: re.Match[str]) -> str:
        name = names.get(int(number[0]))
        return f"{number[0]} ({name})" if name else number[0]

    listed = r"\b[Aa]gents (\d+, )*\d+ and \d+\b(?![,\d]* more)|\b[Aa]gent \d+\b(?! \()"
    return re.sub(listed, lambda found: re.sub(r"\d{1,6}", named, found[0]), text)


def number(value: float | None) -> str:
    """Three significant digits."""
    return "unknown" if value is None or math.isnan(value) else f"{value:.3g}"


def seconds(value: float) -> str:
    return f"{max(value, 0):.2f}".rstrip("0").rstrip(".") + " s"


def pose(values: Any) -> str:
    """A centre to the millimetre, and a heading in degrees."""
    if not np.isfinite(values).all():
        return "unknown"
    centre = ", ".join(f"{round(entry, 3) + 0.0:.6g}" for entry in values[:-1])
    return f"({centre}) {round(math.degrees(values[-1]))}°"


def vector(values: Any, digits: int = 5) -> str:
    """With rounding noise beside a larger entry shown as 0. The rows of a matrix are listed."""
    if values is None:
        return "unknown"
    rows = np.atleast_2d(np.array(values, float))
    noise = 1e-12 * np.fmax.reduce(abs(rows), axis=None, initial=1e-3)

    def text(row: Iterable[float]) -> str:
        entries = (0 if abs(entry) <= noise else entry for entry in row)
        return "(" + ", ".join(f"{entry:.{digits}g}" for entry in entries) + ")"

    return some(["(away)" if np.isnan(row).all() else text(row) for row in rows])
