"""What a storage reader hands its messages to."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

Sink = Callable[[int, bytes], None]  # takes a log time in ns and a serialised message
# Takes a declared topic's name and type. Returns where its messages go, or None to skip them.
Subscribe = Callable[[str, str], Sink | None]


class Listener(NamedTuple):
    """Receives a bag's content as it is read."""

    topic: Subscribe
    warn: Callable[[str], None]  # something is damaged or missing
    cut: Callable[[], None]  # the current file lacks its end
    progress: Callable[[float], None]  # this share of the current file has been read
