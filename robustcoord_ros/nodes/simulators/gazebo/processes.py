"""Gazebo's processes, which must not outlive the node that starts them."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import time
from typing import Any

_GRACE = 3.0  # seconds between asking them to end and killing them
# A lifeline: when the node's end of the pipe closes, however it does, this kills the whole group.
_KEEPER = ("sh", "-c", "trap '' TERM; read _; kill -KILL 0")


class Processes:
    """They share one process group, with whatever they start in turn."""

    def __init__(self, environment: dict[str, str]) -> None:
        self._environment = environment
        self._started: list[subprocess.Popen[bytes]] = []
        self._needed: dict[str, subprocess.Popen[bytes]] = {}
        self._keeper = subprocess.Popen(_KEEPER, stdin=subprocess.PIPE, preexec_fn=os.setpgrp)

    def start(self, command: list[str], name: str = "", **streams: Any) -> subprocess.Popen[bytes]:
        """The run cannot go on without one that has a `name`."""
        group = self._keeper.pid
        streams.setdefault("stdin", subprocess.DEVNULL)
        process = subprocess.Popen(
            command,
            env=self._environment,
            preexec_fn=lambda: os.setpgid(0, group),
            **streams,
        )
        self._started.append(process)
        if name:
            self._needed[name] = process
        return process

    def failure(self) -> str | None:
        for name, process in self._needed.items():
            if (status := process.poll()) is not None:
                how = f"signal {-status}" if status < 0 else f"status {status}"
                return f"{name} has ended ({how})"
        return None

    def end(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._keeper.pid, signal.SIGTERM)
        deadline = time.monotonic() + _GRACE
        for process in self._started:
            if process.stdin:
                with contextlib.suppress(OSError):
                    process.stdin.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(max(deadline - time.monotonic(), 0))
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._keeper.pid, signal.SIGKILL)
        for process in (*self._started, self._keeper):
            process.wait()
