"""Runs a plan without `ros2 launch`."""

from __future__ import annotations

import json
import os
import re
import selectors
import subprocess
import time
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from robustcoord_ros.backends.interface import INPUT_UNKNOWN, still_driving
from robustcoord_ros.bringup.display import Display
from robustcoord_ros.bringup.fork import can_fork, import_shared_code, run_in_fork
from robustcoord_ros.bringup.plan import Plan, Process
from robustcoord_ros.bringup.restart_policy import RestartPolicy, RunFailed
from robustcoord_ros.errors import some
from robustcoord_ros.nodes.common.signals import LAUNCHER, Interruption

GRACE = 15.0  # seconds between asking a process to end and killing it
# Fast DDS logs an error for each taken port that it passes on the way to a free one.
_CHATTER = re.compile(r"^\[INFO\]|RTPS_TRANSPORT_SHM.*Failed init_port")


class Runner:
    """`on_progress` gets the supervisor's updates, and `on_line` each warning or error.

    Both are called on another thread, and may block.
    """

    def __init__(
        self,
        plan: Plan,
        on_progress: Callable[[dict[str, Any]], None],
        on_line: Callable[[str], None],
    ) -> None:
        self._plan = plan
        self._display = display = Display()
        self._on_progress = lambda update: display.show(partial(on_progress, update))
        self._on_line = lambda line: display.show(partial(on_line, line))
        defaults = {
            "ROS_LOG_DIR": str(plan.folder / "nodes" / "log"),
            "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] [{name}]: {message}",
        }
        self._environment = defaults | os.environ | plan.environment | {LAUNCHER: str(os.getpid())}
        self._children: dict[Process, subprocess.Popen[bytes]] = {}
        self._pipes = selectors.DefaultSelector()
        self._finished = False
        self._failure: str | None = None
        self.moved = False

    def run(self) -> None:
        """Return once the run is over and every process has ended. Raises RunFailed."""
        policy = RestartPolicy(self._plan.lockstep)
        failed = None
        with Interruption() as interrupted:
            try:
                self._start_all()
                while not self._finished and not interrupted():
                    self._review_children(policy)
                    self._relay(0.1)
            except RunFailed as failure:
                failed = failure
            finally:
                self._end_all()
        self._display.close()
        if driving := [f"agent {agent}" for agent in still_driving(self._plan.folder / "nodes")]:
            earlier = failed or self._failure
            before = f"{earlier}; " if earlier else ""
            raise RunFailed(f"{before}{some(driving)}: {INPUT_UNKNOWN}")
        if failed:
            raise failed
        if self._failure:
            raise RunFailed(self._failure)

    def _start_all(self) -> None:
        fork = can_fork()
        for process in self._plan.processes:
            if fork:
                import_shared_code(process, self._plan)
            self._start(process, fork=fork)

    def _review_children(self, policy: RestartPolicy) -> None:
        for process, child in list(self._children.items()):
            if (status := child.poll()) is None:
                continue
            del self._children[process]
            self._relay(0)
            if policy.should_restart(process, status):
                self._on_line(f"{process.label} ended; restarting it")
                self._start(process, fork=False)  # the launcher has threads by now
            else:
                self._on_line(f"{process.label} ended")

    def _start(self, process: Process, *, fork: bool) -> None:
        # In its own session, so that Ctrl-C reaches it only through `_end_all`.
        child = self._children[process] = subprocess.Popen(
            process.command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            restore_signals=False,  # a node ignores SIGPIPE, as any Python program does
            preexec_fn=partial(run_in_fork, process, self._environment) if fork else None,
        )
        assert child.stdout and child.stderr
        for pipe in (child.stdout, child.stderr):
            self._pipes.register(pipe, selectors.EVENT_READ, bytearray())

    def _relay(self, timeout: float) -> None:
        for key, _ in self._pipes.select(timeout):
            pipe: IO[bytes] = key.fileobj  # type: ignore[assignment]
            data = os.read(key.fd, 65536)
            *lines, rest = (key.data + (data or b"\n")).split(b"\n")
            key.data[:] = rest
            if not data:
                self._pipes.unregister(pipe)
                pipe.close()
            for line in lines:
                self._take(line.decode(errors="replace"))

    def _take(self, line: str) -> None:
        if line.startswith('{"time"'):
            update = json.loads(line)
            self._finished |= update["finished"]
            self._failure = update["failure"]
            self.moved |= update["time"] > 0
            self._on_progress(update)
        elif line and not _CHATTER.search(line):
            # Nodes that end a moment apart warn of each other.
            if self._finished and line.startswith("[WARN]"):
                return
            self._on_line(line)

    def _end_all(self) -> None:
        self._finished = True
        # SIGTERM, because a process that has not set its handlers yet dies of it quietly.
        for child in self._children.values():
            child.terminate()
        deadline = time.monotonic() + GRACE
        while self._pipes.get_map() and time.monotonic() < deadline:
            self._relay(0.1)
        for process, child in self._children.items():
            try:
                child.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
                hung = f"{process.label} did not end within {GRACE:g} s, and was killed"
                self._take(hung)
                self._failure = self._failure or hung
