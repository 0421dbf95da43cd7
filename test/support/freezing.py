"""Freezes a process at a moment when it holds none of the middleware's locks.

Fast DDS's shared memory has locks that processes share. One that is frozen with such a lock stalls
the others for seconds, which is another fault than the one that a test means to inject.
"""

import contextlib
import os
import threading
from pathlib import Path

import psutil
from support.waiting import wait_until


def freeze(process):
    """Suspend it while every thread is waiting. Undo it with its `resume`."""

    def attempt():
        before = _system_calls(process)
        if not before or any(call.startswith(("running", "-1")) for call in before):
            return False
        process.suspend()
        wait_until(lambda: _is_stopped(process), "the process to stop", interval=0.001)
        if _system_calls(process) == before:
            return True
        process.resume()
        return False

    wait_until(attempt, "a moment at which the process is idle", interval=0.003)


def _is_stopped(process):
    threads = _read_threads(process, "stat")
    return process.status() == psutil.STATUS_STOPPED and all(") T " in each for each in threads)


def _system_calls(process):
    """Each thread's call with its arguments, or `running` or -1 if it is in none."""
    return _read_threads(process, "syscall")


def _read_threads(process, name):
    try:
        return [
            path.read_text() for path in sorted(Path(f"/proc/{process.pid}/task").glob(f"*/{name}"))
        ]
    except (FileNotFoundError, ProcessLookupError):  # a thread has just ended
        return []


@contextlib.contextmanager
def terminal():
    """A pseudo-terminal, which `termios.tcflow` stops as Ctrl-S does."""
    leader, follower = os.openpty()

    def read():
        """Unread, it would be full after twenty seconds of a progress bar."""
        with contextlib.suppress(OSError), open(leader, "rb", buffering=0) as screen:
            while screen.read(4096):  # it fails once the last writer has closed its end
                pass

    threading.Thread(target=read, daemon=True).start()
    try:
        yield follower
    finally:
        os.close(follower)
