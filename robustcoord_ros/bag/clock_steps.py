"""Take out the steps of the recorder's wall clock, as when NTP sets it in mid-run.

The nodes keep time on a steady clock. So across such a step every agent counts on, one step a
period, and none finds its commands late. A real silence of that length shows one or the other.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.model.arrays import Array

SIM_TIME_NS = 10**17  # three years: a larger stamp is a date
_LEAST_NS = 10**9  # a smaller step passes for a hiccup
_JITTER_NS = 250_000_000
_SHUTDOWN_NS = 3 * 10**9
_NEAR = 4096  # messages on each side, in which a stalled recorder would have caught up
_AFTERMATH = 5  # steps in which a node reports the timeout that a silence has caused
_MOST = 20


@dataclass(frozen=True)
class _Step:
    """In ns. The clock read `before` and then jumped by `size`. It began at `first`, and `last` is
    its last reading."""

    before: int
    size: int
    tolerance: int
    first: int
    last: int

    def shown(self, times: Array) -> Array:
        """The rows that follow a jump of this size."""
        return np.flatnonzero(abs(np.diff(times) - self.size) < self.tolerance) + 1

    def later(self, logs: Array) -> Array:
        """Which of these log times, in the order of their arrival, were read after the step."""
        if self.size > 0:
            return np.asarray(logs > self.before + self.size // 2)
        # A clock that was set back shows some times twice. Then the order tells, or else the
        # nearness of the end, when most events are sent.
        after = logs >= self.before + self.size - self.tolerance
        fell = np.diff(logs, prepend=logs[:1]) < -_JITTER_NS
        once = (logs > self.before + self.tolerance) | (logs < self.first - _SHUTDOWN_NS)
        closing = (abs(logs - self.last) < _SHUTDOWN_NS) & ~(fell & after).any()
        return np.logical_or.accumulate(after & (fell | once | closing))


def remove_clock_steps(
    streams: dict[str, dict[int, Columns]],
    messages: dict[str, list[tuple[int, Any]]],
    statuses: list[Any],
) -> list[str]:
    """Mend these parts of a `Recording`, which are in the order of arrival. Returns warnings."""
    sampled = list((streams["measurement"] or streams["state"]).values())
    warnings = []
    dated = all(min(s["log"].min(), s["stamp"].min()) > SIM_TIME_NS for s in sampled)
    for _ in range(_MOST if dated else 0):
        if not (step := _find_step(sampled)):
            break
        for stream in (each for kind in streams.values() for each in kind.values()):
            _mend_stream(stream, step)
        for pairs in messages.values():
            _mend_messages(pairs, step)
        for place in np.flatnonzero(step.later(np.array([each.log for each in statuses], int))):
            statuses[place] = statuses[place]._replace(log=statuses[place].log - step.size)
        way = "forward" if step.size > 0 else "back"
        otherwise = ", or the whole computer was suspended for that long" * (step.size > 0)
        warnings.append(
            f"The recorder's clock was set {way} by {abs(step.size) / 1e9:.1f} s, "
            f"{(step.before - step.first) / 1e9:.1f} s into the recording{otherwise}. The agents "
            "ran on step by step, so that jump was taken out of the times."
        )
    return warnings


def _find_step(sampled: list[Columns]) -> _Step | None:
    """The first jump of a stream's log times that every stream of that time bears out."""
    first = min(int(stream["log"][0]) for stream in sampled)
    longest = max(sampled, key=lambda stream: len(stream["log"]))
    log = longest["log"]
    gaps = np.diff(log)
    if len(gaps) < _AFTERMATH:
        return None
    period = int(np.median(np.diff(longest["stamp"][:_NEAR])))
    for row in np.flatnonzero(abs(gaps - period) > max(_LEAST_NS, 3 * period))[:_MOST].tolist():
        size = int(gaps[row]) - period
        step = _Step(int(log[row]), size, abs(size) // 2, first, int(log[-1]))
        if all(_ran_through(stream, step, stream is longest) for stream in sampled):
            return step
    return None


def _ran_through(stream: Columns, step: _Step, required: bool) -> bool:
    """Whether the stream has the jump and nothing else happened to it there, or is absent then."""
    log, stamp = stream["log"], stream["stamp"]
    rows = [row for row in step.shown(log) if abs(log[row - 1] - step.before) < step.tolerance]
    if not rows:
        return not required and not (abs(log - step.before - step.size // 2) < _JITTER_NS).any()
    row = rows[0]
    around = slice(row - 1, row + _AFTERMATH)
    counted = 0 < int(stream["step"][row]) - int(stream["step"][row - 1]) <= 2
    calm = all(
        (stream[name][around] == stream[name][row - 1]).all()
        for name in ("instance", "status", "active")
        if name in stream
    )
    # Another host's stamps do not jump. Its messages then seem late, and stay so.
    lag = log - stamp
    lasting = lag[row : row + _NEAR].min() - lag[max(row - _NEAR, 0) : row].min()
    jumped = row in step.shown(stamp) or abs(lasting - step.size) < _JITTER_NS
    return bool(counted and calm and jumped)


def _mend_stream(stream: Columns, step: _Step) -> None:
    later = step.later(stream["log"])
    stream["log"] = stream["log"] - step.size * later
    for row in step.shown(stream["stamp"]).tolist():
        if abs(row - later.argmax()) < _NEAR:
            stream["stamp"] = stream["stamp"] - step.size * (np.arange(len(later)) >= row)
            break


def _mend_messages(pairs: list[tuple[int, Any]], step: _Step) -> None:
    for place in np.flatnonzero(step.later(np.array([log for log, _ in pairs], int))):
        log, message = pairs[place]
        pairs[place] = log - step.size, message
        if stamp := getattr(message, "stamp", None):
            time = stamp.sec * 10**9 + stamp.nanosec
            if abs(time - log) < step.tolerance:  # it is in the recorder's clock
                stamp.sec, stamp.nanosec = divmod(time - step.size, 10**9)
