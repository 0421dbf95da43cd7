"""Shows a run's output from another thread, since a terminal can block, as after Ctrl-S."""

from __future__ import annotations

import contextlib
import queue
import threading
from collections.abc import Callable

_MOST_WAITING = 10_000  # lines and updates; later ones are dropped, and the log files have them


class Display:
    """Calls what it is given, in order. The thread begins with the first call, after the forks."""

    def __init__(self) -> None:
        self._calls: queue.Queue[Callable[[], None] | None] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._work, name="display", daemon=True)

    def show(self, call: Callable[[], None]) -> None:
        if self._thread.ident is None:
            self._thread.start()
        with contextlib.suppress(queue.Full):
            self._calls.put_nowait(call)

    def close(self) -> None:
        """Wait until all has been shown."""
        if self._thread.is_alive():
            self._calls.put(None)
            self._thread.join()

    def _work(self) -> None:
        while call := self._calls.get():
            # A closed terminal must not end the run. rich exits when its pipe is broken.
            with contextlib.suppress(OSError, SystemExit):
                call()
