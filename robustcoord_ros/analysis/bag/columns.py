"""Decode many CDR messages of one flat type at once, into NumPy columns.

A stream's messages share one layout for as long as their arrays keep their lengths. The layout
of one message becomes a structured dtype, and a whole batch is then a single `frombuffer`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype

from robustcoord_ros.analysis.bag.message_types import typestore
from robustcoord_ros.analysis.bag.reader import plain_message

Columns = dict[str, NDArray[Any]]
_BATCH = 2048
_HEADER = 4  # the encapsulation header, after which alignment is counted


@cache
def _fields(msgtype: str) -> list[tuple[str, str, bool]]:
    """(name, NumPy type, is a sequence), with nested messages flattened."""
    fields = []
    definitions: Any = typestore().fielddefs[msgtype][1]
    for name, (kind, detail) in definitions:
        if kind == Nodetype.NAME:
            fields += _fields(detail)
        elif kind == Nodetype.SEQUENCE:
            fields.append((name, detail[0][1][0], True))
        else:
            fields.append((name, detail[0], False))
    return fields


def _layout(msgtype: str, data: bytes) -> np.dtype[Any] | None:
    """The dtype of this message, with a field '#name' for each length; None if it is malformed."""
    if data[:2] not in (b"\0\0", b"\0\1"):
        return None
    little = bool(data[1])
    parts: list[tuple[str, Any, int]] = [("#", "u2", 0)]
    at = _HEADER
    for name, base, is_sequence in _fields(msgtype):
        item = np.dtype("u1" if base == "bool" else base).newbyteorder("<" if little else ">")
        count = 1
        if is_sequence:
            at += -at % 4
            count = int.from_bytes(data[at : at + 4], "little" if little else "big")
            parts.append((f"#{name}", "u4", at))
            at += 4
        if count:
            at += -(at - _HEADER) % item.itemsize
        parts.append((name, (item, (count,)) if is_sequence else item, at))
        at += count * item.itemsize
    if not 0 <= len(data) - at < 8:  # a middleware may pad the end
        return None
    names, formats, offsets = zip(*parts, strict=True)
    layout: Any = {"names": names, "formats": formats, "offsets": offsets, "itemsize": len(data)}
    return np.dtype(layout)


def _decode(msgtype: str, messages: list[bytes]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Yield (positions in `messages`, structured rows) for each layout among them."""
    sizes = np.fromiter(map(len, messages), np.int64, len(messages))
    for size in np.unique(sizes):
        left = np.flatnonzero(sizes == size)
        while left.size:
            layout = _layout(msgtype, messages[left[0]])
            if layout is None:
                left = left[1:]
                continue
            rows = np.frombuffer(b"".join([messages[i] for i in left.tolist()]), layout)
            lengths = [name for name in layout.names or () if name.startswith("#")]
            alike = np.all([rows[name] == rows[name][0] for name in lengths], axis=0)
            yield left[alike], rows if alike.all() else rows[alike]
            left = left[~alike]


class ColumnStream:
    """Collects one topic. The columns are the chosen fields, `log` and `stamp` (ns)."""

    def __init__(self, msgtype: str, keep: Sequence[str]) -> None:
        self.msgtype, self.keep = msgtype, keep
        self.count = self.malformed = 0
        self._times: list[int] = []
        self._messages: list[bytes] = []
        self._blocks: list[Columns] = []

    def add(self, time_ns: int, data: bytes) -> None:
        self._times.append(time_ns)
        self._messages.append(data)
        if len(self._times) >= _BATCH:
            self._convert()

    def _convert(self) -> None:
        messages, self._messages = self._messages, []
        times, self._times = np.array([time % 2**63 for time in self._times], np.int64), []
        if messages and not messages[0].startswith(b"\0"):
            messages = [plain_message(data) for data in messages]
        self.malformed += len(messages)
        for places, rows in _decode(self.msgtype, messages):
            block = {
                name: rows[name].astype(rows[name].dtype.newbyteorder("=")) for name in self.keep
            }
            block["stamp"] = rows["sec"].astype(np.int64) * 10**9 + rows["nanosec"]
            block["log"] = times[places]
            block["order"] = (places + self.count).astype(np.uint32)
            self._blocks.append(block)
            self.malformed -= len(places)
        self.count += len(messages)

    def finish(self) -> Columns:
        """All rows in recorded order; empty if there are none.

        An array has the width that it mostly has. A float array of another width becomes NaN,
        and a row with any other array of another width counts as malformed.
        """
        self._convert()
        blocks, self._blocks = self._blocks, []
        for name in self.keep:
            if not blocks or blocks[0][name].ndim == 1:
                continue
            votes: defaultdict[int, int] = defaultdict(int)
            for block in blocks:
                votes[block[name].shape[1]] += block[name].size > 0 and len(block[name])
            width = max(votes, key=lambda key: votes[key])
            for block in blocks:
                rows, found = block[name].shape
                if found != width and block[name].dtype.kind == "f":
                    block[name] = np.full((rows, width), np.nan)
                elif found != width:
                    self.malformed += rows
            blocks = [block for block in blocks if block[name].shape[1] == width]
        if not blocks:
            return {}
        order = np.argsort(np.concatenate([block.pop("order") for block in blocks]), kind="stable")
        names = list(blocks[0])
        return {name: np.concatenate([b.pop(name) for b in blocks])[order] for name in names}
