"""Put every host's stamps on one time axis.

A stamp is precise but in its host's clock; a log time is in the recorder's clock but late by a
varying transport delay. Over a stretch of one sender's messages, min(log − stamp) is the clock
offset plus the least delay, so stamp + that minimum has the merits of both.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from robustcoord_ros.bag.clock_steps import SIM_TIME_NS
from robustcoord_ros.bag.columns import Columns, select
from robustcoord_ros.bag.recording import Recording
from robustcoord_ros.model.arrays import Array

_STRETCH = 4096  # messages that share one offset, so that drift is followed
_SHORT = 200
_JUMP_NS = 500_000_000
_CATCH_UP_NS = 10 * 10**9


class Clocks:
    """Adds a column `t` (seconds) to every stream, sorts by it, and drops repeated messages.

    The stamps are `simulated` time in `lockstep`, and also under an outside simulator's /clock.
    """

    def __init__(self, recording: Recording, period: float | None, own: Sequence[float]) -> None:
        """`own` has each agent's period, if those are known."""
        streams = [s for kind in recording.streams.values() for s in kind.values()]
        for stream in streams:
            _sort_by_step(stream)
        by_agent = recording.streams["measurement"] or recording.streams["state"]
        sampled, periods = list(by_agent.values()), dict(enumerate(own, 1))
        self.period = period or _typical_period(sampled)
        self.slowest = max([self.period, *own])
        self.simulated = all(abs(s["stamp"]).max() < SIM_TIME_NS for s in sampled) and (
            recording.has_clock or all(_on_the_beat(s, self.period) for s in sampled)
        )
        self.lockstep = self.simulated and all(
            _in_lockstep(stream, periods.get(agent, self.period))
            for agent, stream in by_agent.items()
        )
        if not self.simulated:
            _mend_log_times(recording, streams)
        self._zero = min(int(stream["log"].min()) for stream in streams)
        logs = times = np.empty(0)  # of the longest stream
        offsets = []
        for stream in streams:
            log, stamp = stream.pop("log"), stream["stamp"]
            if self.simulated:
                stream["t"] = stamp / 1e9
            else:
                offset = _offsets(log, stream)
                stream["t"] = (stamp + offset - self._zero) / 1e9
                offsets += [int(offset.min()), int(offset.max())]
            if len(log) > len(logs):
                logs, times = log, stream["t"]
            if (np.diff(stream["t"]) < 0).any():
                select(stream, np.argsort(stream["t"], kind="stable"))
        self._reference = np.maximum.accumulate(logs) - self._zero, np.sort(times)
        self._offset = min(offsets, default=0)
        self.spread = (max(offsets, default=0) - self._offset) / 1e9  # between the hosts' clocks

    def of_log(self, log: int) -> float:
        """The time at which the recorder heard something."""
        if self.simulated:
            return float(np.interp(log - self._zero, *self._reference))
        return (log - self._zero) / 1e9

    def of_message(self, log: int, stamp: Any) -> float:
        """The time of a message from an unknown host: its stamp if the clocks agree."""
        stamp_ns = _nanoseconds(stamp)
        if self.simulated and stamp_ns < SIM_TIME_NS:
            return stamp_ns / 1e9
        if self.simulated or self.spread > _JUMP_NS / 1e9 or not stamp_ns:
            return self.of_log(log)
        # A new recorder is handed the latched past. Later, an old stamp is another host's clock.
        late = log - stamp_ns - self._offset
        believed = late > 0 and min(late, log - self._zero) < _CATCH_UP_NS
        return self.of_log(log - late if believed else log)


def _sort_by_step(stream: Columns) -> None:
    instance, step = stream["instance"], stream["step"]
    if (instance == instance[0]).all() and (step[1:] > step[:-1]).all():
        return
    order = np.lexsort((stream["log"], step, instance))
    new = np.r_[True, (np.diff(instance[order]) != 0) | (np.diff(step[order]) != 0)]
    select(stream, order[new])


def intervals(stream: Columns) -> tuple[Array, Array]:
    """(rows, seconds since the row before) wherever two consecutive steps were recorded."""
    consecutive = (np.diff(stream["step"]) == 1) & (np.diff(stream["instance"]) == 0)
    return np.flatnonzero(consecutive) + 1, np.diff(stream["stamp"])[consecutive] / 1e9


def _typical_period(streams: list[Columns]) -> float:
    gaps = np.concatenate([np.diff(stream["stamp"][:2000]) for stream in streams])
    return float(np.median(gaps[gaps > 0]) / 1e9) if (gaps > 0).any() else 1.0


def _on_the_beat(stream: Columns, period: float) -> bool:
    """Lockstep stamps are multiples of the period. Those of a board that boots in 1970 are not."""
    beats = stream["stamp"] / 1e9 / period
    return bool(abs(beats - beats.round()).max() < 1e-3)


def _in_lockstep(stream: Columns, period: float) -> bool:
    """There, step k is stamped k periods, and no plant ever waits for a command."""
    steps = stream["step"].astype(float)
    punctual = abs(stream["stamp"] / 1e9 / period - steps) < 1e-3 + 1e-6 * steps
    return bool(punctual.all()) and not np.any(stream.get("status", 0))


def _mend_log_times(recording: Recording, streams: list[Columns]) -> None:
    """Work out from its stamp when a message was heard, if the recorder had no time yet.

    It then logs 0, or the seconds since 1970 if its computer's clock is still to be set.
    """
    earliest = SIM_TIME_NS if max(s["log"].max() for s in streams) > SIM_TIME_NS else 1
    if all(stream["log"].min() >= earliest for stream in streams):
        return

    def lag(stream: Columns) -> int | None:
        rows = np.flatnonzero(stream["log"] >= earliest)[:_SHORT]
        return int((stream["log"][rows] - stream["stamp"][rows]).min()) if len(rows) else None

    lags = [lag(stream) for stream in streams]
    usual, count = min((found for found in lags if found is not None), key=abs, default=0), 0
    for stream, own in zip(streams, lags, strict=True):
        unset = stream["log"] < earliest
        stream["log"] = np.where(unset, stream["stamp"] + (own or usual), stream["log"])
        count += int(unset.sum())
    for kind in ("events", "typed_events", "stop_state"):
        mended = [
            (log if log >= earliest else _nanoseconds(message.stamp) + usual, message)
            for log, message in recording.messages[kind]
        ]
        recording.messages[kind] = sorted(mended, key=lambda pair: pair[0])
    recording.statuses = [status for status in recording.statuses if status.log >= earliest]
    recording.warnings.append(
        f"{count:,} samples have no valid log time, so their own stamps were used; the "
        "diagnostics of that time are left out."
    )


def _nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * 10**9 + stamp.nanosec)


def _offsets(log: Array, stream: Columns) -> Array:
    lag = log - stream["stamp"]
    # When a host's clock is set, its stamps jump and the log times do not.
    jumped = (abs(np.diff(stream["stamp"])) > _JUMP_NS) & (abs(np.diff(lag)) > _JUMP_NS)
    cuts = np.flatnonzero(jumped | (np.diff(stream["instance"]) != 0)) + 1
    stretches = [
        stretch
        for part in np.split(lag, cuts)
        for stretch in np.array_split(part, max(1, len(part) // _STRETCH))
    ]
    sizes = np.array([len(stretch) for stretch in stretches])
    least = np.array([stretch.min() for stretch in stretches])
    # So they do when a stalled recorder catches up. All of a short stretch may then be late.
    known = np.sort(least)
    lowest_near = known[np.searchsorted(known, least - _CATCH_UP_NS)]
    return np.repeat(np.where(sizes < _SHORT, lowest_near, least), sizes)
