"""What one machine did with one input: the data from which a model is identified."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from robustcoord_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Record:
    """`y[k]` is read at `time[k]`. The input is `u[k]` from `u_time[k]` until `u_time[k + 1]`."""

    time: Array  # seconds, rising
    y: Array
    u_time: Array
    u: Array
    breaks: tuple[int, ...] = ()  # readings just before which the input is not known
    link_delay: float = 0.0  # from a reading to the `u_time` of the input that answered it
    signals: str | None = None  # which ones were taken from a bag or a log, in words
    columns: Mapping[str, str | None] | None = None  # of a log: its time, input and output
    time_unit: str | None = None  # in which a log's time was read
    notes: tuple[str, ...] = ()  # what was assumed, changed or left out in reading
