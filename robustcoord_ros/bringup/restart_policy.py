"""What happens when one of a run's processes ends."""

from __future__ import annotations

import signal
import time
from collections import defaultdict

from robustcoord_ros.bringup import gazebo
from robustcoord_ros.bringup.plan import Process

_TRIES = 5  # restarts of one process within the window
_WINDOW = 20.0  # seconds
_ASKED_TO_END = (0, -signal.SIGINT, -signal.SIGTERM)


class RunFailed(Exception):
    def __init__(self, reason: str, status: int = 1) -> None:
        super().__init__(reason)
        self.status = status


class RestartPolicy:
    """A killed or crashed process is restarted. One that was asked to end has left the fleet."""

    def __init__(self, lockstep: bool) -> None:
        self._lockstep = lockstep
        self._restarts: defaultdict[str, list[float]] = defaultdict(list)

    def should_restart(self, process: Process, status: int) -> bool:
        """Raises RunFailed when the run cannot go on."""
        label = process.label
        how = f"signal {-status}" if status < 0 else f"status {status}"
        if status == 1 and process.executable in ("gain_certifier", "agent_controller"):
            raise RunFailed(f"{label} found no valid certificate; its reason is above")
        if status == 2:
            raise RunFailed(f"{label} refused its input; its reason is above", status)
        if process.executable == "supervisor":
            raise RunFailed(f"the supervisor ended ({how}), so nothing is being recorded")
        if process.executable == gazebo.EXECUTABLE:
            raise RunFailed(f"{label} ended ({how}), and the simulated world with it")
        if self._lockstep and process.executable != "gain_certifier":
            raise RunFailed(f"{label} ended ({how}), and lockstep needs every node")
        if status in _ASKED_TO_END:
            return False
        now = time.monotonic()
        recent = self._restarts[label] = [t for t in self._restarts[label] if now - t < _WINDOW]
        if len(recent) >= _TRIES:
            raise RunFailed(f"{label} ended ({how}) again after {_TRIES} restarts in {_WINDOW:g} s")
        recent.append(now)
        return True
