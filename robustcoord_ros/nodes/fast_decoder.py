"""Decodes a stream of equally shaped messages with one `struct` call each.

Building a Python message object costs rclpy several times more than a whole control step.
"""

from __future__ import annotations

import struct
import sys
from collections import namedtuple
from operator import itemgetter
from typing import Any

from rclpy.serialization import deserialize_message

_CODES = {"boolean": "?", "uint8": "B", "uint32": "I", "uint64": "Q", "double": "d"}
_TIME = "builtin_interfaces/Time"
_NATIVE_CDR = b"\0\1" if sys.byteorder == "little" else b"\0\0"


class FastDecoder:
    """Gives a named tuple of the message's fields; sequences and the stamp are tuples.

    The first message of each shape goes through rclpy, which settles the layout. A later one takes
    the short way only if its size, encoding and sequence lengths are the same.
    """

    def __init__(self, message_type: Any) -> None:
        self._type = message_type
        self._kinds = message_type.get_fields_and_field_types()
        record: Any = namedtuple("Message", self._kinds)  # type: ignore[misc]
        self._make = record._make
        self._size = -1

    def __call__(self, raw: bytes) -> Any:
        """None if the bytes are no such message."""
        if len(raw) == self._size and raw.startswith(_NATIVE_CDR):
            values = self._unpack(raw, 4)
            if self._lengths_of(values) == self._lengths:
                return self._make(self._fields_of(values))
        try:
            return self._learn(raw, deserialize_message(raw, self._type))
        except (RuntimeError, MemoryError):
            return None

    def _learn(self, raw: bytes, message: Any) -> Any:
        # CDR aligns each number to its own size, counted from the end of the header, as "@" does.
        codes, lengths = "", []
        places: list[int | slice] = []
        fields: list[Any] = []
        for name, kind in self._kinds.items():
            value, start = getattr(message, name), len(codes)
            if kind == _TIME:
                value, codes = (value.sec, value.nanosec), codes + "iI"
            elif kind.startswith("sequence<"):
                lengths.append(start)
                value, start = tuple(value), start + 1
                codes += "I" + _CODES[kind[len("sequence<") : -1]] * len(value)
            else:
                codes += _CODES[kind]
            places.append(slice(start, len(codes)) if isinstance(value, tuple) else start)
            fields.append(value)
        layout, fields_of = struct.Struct("@" + codes), itemgetter(*places)
        if raw.startswith(_NATIVE_CDR) and len(raw) >= 4 + layout.size:
            values = layout.unpack_from(raw, 4)
            if fields_of(values) == tuple(fields):
                self._size, self._unpack, self._fields_of = len(raw), layout.unpack_from, fields_of
                self._lengths_of = itemgetter(*lengths)
                self._lengths = self._lengths_of(values)
        return self._make(fields)
