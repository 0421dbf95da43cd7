"""Ctrl-C and SIGTERM as a request to end, never as an exception."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# Ctrl-Z too: a suspended launcher would leave its fleet driving.
SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTSTP)
LAUNCHER = "_ROBUSTCOORD_LAUNCHER"  # the variable that holds the launcher's process id
_PR_SET_PDEATHSIG = 1


def end_with_launcher() -> None:
    """Get SIGTERM when the launcher dies, however it does, so that no orphan drives a plant."""
    launcher = os.environ.pop(LAUNCHER, None)
    if launcher and sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        if os.getppid() != int(launcher):  # it has died already
            sys.exit(0)


class Interruption:
    """While this is entered, a signal only makes calls to it return true."""

    def __init__(self) -> None:
        self._asked = False

    def __call__(self) -> bool:
        return self._asked

    def __enter__(self) -> Interruption:
        wanted = [number for number in SIGNALS if not _nohup(number)]
        self._before = {number: signal.signal(number, self._ask) for number in wanted}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, handler)

    def _ask(self, *_: object) -> None:
        self._asked = True


def _nohup(number: int) -> bool:
    return number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN


@contextmanager
def abandon_on_signal() -> Iterator[None]:
    """For long work that has nothing to make safe: a signal ends the process there and then."""
    before = {number: signal.signal(number, lambda *_: os._exit(0)) for number in SIGNALS[:2]}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
