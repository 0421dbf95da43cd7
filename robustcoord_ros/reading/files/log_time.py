"""The times of a log: clock times, their unit, counters that roll over, and coarse stamps."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.reading.files.log_names import is_motion, is_temperature, name_words
from robustcoord_ros.reading.syntax.text_file import UNREADABLE

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
CLOCK = r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T]+)?\d{1,4}:\d\d:\d\d(?:[.,:]\d+)?"

_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "us": "us μs usec μsec micros microsecond microseconds",
    "ns": "ns nsec nanos nanosec nanosecond nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hr hour hours",
}
_UNITS = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_STAMP = re.compile(
    r"(?:(?P<iso>\d{4}[-/.]\d\d?[-/.]\d\d?)[ T_]+|\d\d?[-/.]\d\d?[-/.]\d{2,4},? +|\d days?,? )?"
    r"(?:(?P<h>\d{1,4}):)?(?P<m>\d\d?):(?P<s>\d\d)(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?",
    re.I | re.A,
)
_DAY = 86400
_EPOCH = (1.2e9, 2.5e9)  # the years 2008 to 2049, in seconds since 1970
_FAST = 0.9  # a counter of milliseconds has no shorter step, to within its jitter
_USUAL, _SLOWEST = 2.5, 60.0  # seconds between the rows of a heater's log
_SHORTEST_HEATING = 60.0  # seconds


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day. `14:03` is none, since it may be in hours or minutes."""
    found = _STAMP.fullmatch(cell)
    return bool(found and (found["h"] or found["fraction"] or found["iso"]))


def clock_seconds(cells: Sequence[str], place: Callable[[int], str]) -> Array:
    """Seconds from the first time. Of dates, only those that start with the year are used."""
    parts = np.empty((len(cells), 2))
    for k, cell in enumerate(cells):
        try:
            parts[k] = _whole_and_fraction(cell)
        except ValueError:
            raise InputError(
                f"{place(k)}: time: expected a time such as 14:03:10.020, found {cell[:40]!r}"
            ) from None
    return rolled_on((parts - parts[0]).sum(axis=1), (3600, _DAY / 2, _DAY))


def _whole_and_fraction(cell: str) -> tuple[int, float]:
    if not (is_clock(cell) and (found := _STAMP.fullmatch(cell))):
        raise ValueError(cell)
    hours, minutes, seconds = (int(found[part] or 0) for part in "hms")
    if not (found["h"] or found["fraction"]):  # after a date, 14:03 is in hours
        hours, minutes, seconds = minutes, seconds, 0
    if minutes > 59 or seconds > 60:
        raise ValueError(cell)
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    if found["sign"]:
        minutes -= int(found["sign"] + "1") * (
            60 * int(found["zone_h"]) + int(found["zone_m"] or 0)
        )
    days = date(*map(int, re.split("[-/.]", found["iso"]))).toordinal() if found["iso"] else 0
    return _DAY * days + 3600 * hours + 60 * minutes + seconds, float(f"0.{found['fraction'] or 0}")


def rolled_on(time: Array, cycles: Sequence[float]) -> Array:
    """Continues a time that starts again after one of `cycles`, as a clock does at midnight."""
    steps = np.diff(time, prepend=time[0])
    longest = 10 * usual_step(time)
    for cycle in cycles:
        rolls = (steps < -cycle / 2) & (steps + cycle > 0) & (steps + cycle <= longest)
        time = time + cycle * np.cumsum(rolls)
    return time


def usual_step(time: Array) -> float:
    steps = np.diff(time)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def stated_unit(place: str, label: str) -> str | None:
    """The unit in a name such as `t_us` or `time [ms]`."""
    label = re.sub(r"[(\[]\s*-*\s*[)\]]", "", label)
    if label.startswith("/"):  # a topic's field
        label = label.rpartition("/")[2]
    parts = name_words(label)
    found = {_UNITS[word] for word in parts if word in _UNITS}
    unknown = re.search(r"[(\[/]", label) and parts[-1] not in _UNITS
    scaled = re.search(r"[(\[/][^)\]]*\d[^)\]]*[)\]]?$", label)  # as in `time (10 ms)`
    remedy = "or give --time-unit"
    if any(re.fullmatch(f"{UNREADABLE}+s(ec)?", word) for word in parts):
        raise InputError(
            f"{place}: column {label!r}: its unit is unreadable; save the file as UTF-8, {remedy}"
        )
    if unknown or scaled or len(found) > 1:
        raise InputError(
            f"{place}: column {label!r}: expected a time in s, ms, us, ns, min or h; rename it, "
            f"{remedy}"
        )
    return found.pop() if found else None


def evident_unit(
    time: Array, arrivals: Array | None, u: Array, y: Array, labels: Sequence[str]
) -> tuple[str, str] | None:
    """The unit of a time that states none, and the evidence. `labels` name `u` and `y`."""
    step, span = usual_step(time[~np.isnan(y)]), float(np.ptp(time))
    if arrivals is not None and np.ptp(arrivals) >= 1:
        for unit, seconds in SECONDS.items():
            if 0.5 < seconds * span / np.ptp(arrivals) < 2:
                return unit, "that agrees with the monitor's clock"
        return None
    is_heater = any(map(is_temperature, labels))
    longest = _SLOWEST if is_heater else _USUAL
    for unit in "s", "ms", "us", "ns":
        if _EPOCH[0] < SECONDS[unit] * time[0] < _EPOCH[1] and SECONDS[unit] * step <= longest:
            return unit, "that makes it a date, counted from 1970"
    steps = f"its steps are {step:.3g}"
    if step < _FAST:
        return "s", steps
    is_brief_in_ms = time[0] <= step <= _SLOWEST and 1e-3 * span < _SHORTEST_HEATING
    if is_heater and (step <= _USUAL or is_brief_in_ms):
        return "s", f"{steps} and the machine is a heater"
    is_one_sided = np.nanmin(u) >= 0 and np.nanmin(y) > 0
    if is_one_sided and not any(map(is_motion, labels)) and max(step, time[0]) <= _USUAL:
        return "s", f"{steps} and the signals are positive, as a heater's are"
    return None


def evenly_spaced(time: Array, sample: Array) -> Array | None:
    """The times of a steady sampling behind coarse stamps, or None if there is none.

    `sample` counts the readings. A stamp is nearest the truth in the first row that shows it.
    """
    fresh = np.flatnonzero(np.diff(time) > 0) + 1
    if len(np.unique(sample[fresh])) < 3:
        return None
    period, start = np.polyfit(sample[fresh], time[fresh], 1)
    even: Array = start + period * sample
    return even if abs(even - time).max() <= 2 * usual_step(time) else None
