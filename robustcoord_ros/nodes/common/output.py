"""Standard output and error that never keep a node waiting, as a terminal does after Ctrl-S."""

from __future__ import annotations

import contextlib
import os
import stat
from collections.abc import Iterator

_STDOUT, _STDERR = 1, 2


@contextlib.contextmanager
def never_blocking() -> Iterator[None]:
    """Meanwhile a write that a full pipe or a stopped terminal cannot take fails at once.

    ROS then drops that line from the console, and still writes it to the log file.
    """
    with contextlib.ExitStack() as undo:
        for descriptor in (_STDOUT, _STDERR):
            with contextlib.suppress(OSError):
                if os.isatty(descriptor) or stat.S_ISFIFO(os.fstat(descriptor).st_mode):
                    # Opened anew, since a flag on the inherited file would affect the shell too.
                    flags = os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY
                    own = os.open(f"/proc/self/fd/{descriptor}", flags)
                    os.dup2(own, descriptor)
                    os.close(own)
                    undo.callback(os.set_blocking, descriptor, True)
        yield


class NewestLine:
    """Writes whole lines to standard output. While that is full, only the newest one waits."""

    def __init__(self) -> None:
        self._begun = b""
        self._next = b""

    def write(self, line: str) -> None:
        self._next = f"{line}\n".encode()
        self.flush()

    def flush(self) -> None:
        with contextlib.suppress(OSError):
            while self._begun or self._next:
                if not self._begun:
                    self._begun = self._next
                    self._next = b""
                self._begun = self._begun[os.write(_STDOUT, self._begun) :]
