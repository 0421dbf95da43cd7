"""Opening a file that the user has named."""

from __future__ import annotations

import os


def open_at_once(path: str, flags: int) -> int:
    """An `opener` for `open`, which would wait for a named pipe's writer, perhaps for ever."""
    if not hasattr(os, "O_NONBLOCK"):
        return os.open(path, flags)
    descriptor = os.open(path, flags | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return descriptor
