"""Decode many CDR messages of one flat type at once, into NumPy columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robustcoord_ros.bag.cdr import dtype_of
from robustcoord_ros.bag.zstd import plain_message

Columns = dict[str, NDArray[Any]]
_BATCH = 2048


def _decode(msgtype: str, messages: list[bytes]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Yield (positions in `messages`, structured rows) for each layout among them."""
    sizes = np.fromiter(map(len, messages), np.int64, len(messages))
    for size in np.unique(sizes):
        left = np.flatnonzero(sizes == size)
        while left.size:
            layout = dtype_of(msgtype, messages[left[0]])
            if layout is None:
                left = left[1:]
                continue
            rows = np.frombuffer(b"".join([messages[i] for i in left.tolist()]), layout)
            lengths = [name for name in layout.names or () if name.startswith("#")]
            alike = np.all([rows[name] == rows[name][0] for name in lengths], axis=0)
            yield left[alike], rows if alike.all() else rows[alike]
            left = left[~alike]


class ColumnStream:
    """Collects one topic. The columns are the chosen fields, `log` and `stamp` (ns).

    `derive` makes further columns from rows of one layout.
    """

    def __init__(
        self,
        msgtype: str,
        keep: Sequence[str],
        derive: Callable[[NDArray[Any]], Columns] | None = None,
    ) -> None:
        self.msgtype, self.keep = msgtype, keep
        self._derive = derive
        self.malformed = 0
        self._times: list[int] = []
        self._messages: list[bytes] = []
        # By the arrays' widths. A bytearray grows in place, where joining blocks would copy.
        self._stores: dict[tuple[Any, ...], dict[str, tuple[Any, bytearray]]] = {}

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
            self.malformed -= len(places)
            block = {name: rows[name] for name in self.keep}
            block |= self._derive(rows) if self._derive else {}
            block["stamp"] = rows["sec"].astype(np.int64) * 10**9 + rows["nanosec"]
            block["log"] = times[places]
            store = self._stores.setdefault(tuple(v.shape[1:] for v in block.values()), {})
            for name, values in block.items():
                native = values.dtype.newbyteorder("=")
                _, buffer = store.setdefault(name, ((native, values.shape[1:]), bytearray()))
                buffer += values.astype(native).tobytes()

    def finish(self) -> Columns:
        """All rows, in no promised order; empty if there are none.

        An array has the width that it mostly has. A float array of another width becomes NaN,
        and a row with any other array of another width counts as malformed.
        """
        self._convert()
        blocks = []
        while self._stores:
            _, store = self._stores.popitem()
            rows = len(store["log"][1]) // 8
            blocks.append(
                {
                    name: np.frombuffer(buffer, dtype).reshape(rows, *shape)
                    for name, ((dtype, shape), buffer) in store.items()
                }
            )
        if len(blocks) <= 1:
            return blocks[0] if blocks else {}
        for name in (name for name in self.keep if blocks[0][name].ndim == 2):
            votes: defaultdict[int, int] = defaultdict(int)
            for block in blocks:
                votes[block[name].shape[1]] += len(block[name]) if block[name].size else 0
            width = max(votes, key=lambda key: votes[key])
            for block in blocks:
                rows, found = block[name].shape
                if found != width and block[name].dtype.kind == "f":
                    block[name] = np.full((rows, width), np.nan)
                elif found != width:
                    self.malformed += rows
            blocks = [block for block in blocks if block[name].shape[1] == width]
        return {name: np.concatenate([b.pop(name) for b in blocks]) for name in list(blocks[0])}


def select(columns: Columns, rows: NDArray[Any]) -> None:
    """Keep the given rows, one column at a time so that the stream is never held twice."""
    for name in columns:
        columns[name] = columns[name][rows]
