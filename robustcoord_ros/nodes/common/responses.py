"""Service responses that DDS could not deliver at once.

A request can arrive before the server has discovered the client's reader. rmw_fastrtps then blocks
for 0.1 s and drops the response, rclpy only warns, and the client waits for ever.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

_PAUSES = (1.0, 2.0, 4.0, 8.0, 16.0)  # seconds between attempts: few, since a failed one blocks
_DROPPED = "failed to send response"


class _Waiting(NamedTuple):
    due: float
    pauses: tuple[float, ...]  # those that are left
    send: Callable[[], None]


class Responses:
    """Keeps each dropped response, for `resend` to try again."""

    def __init__(self) -> None:
        self._waiting: list[_Waiting] = []

    def watch(self, service: Any) -> None:
        send = service.send_response
        service.send_response = lambda *response: self._attempt(partial(send, *response), _PAUSES)

    def resend(self) -> None:
        """Send those that are due. The first failure ends the round, so it blocks only once."""
        now = time.monotonic()
        self._waiting.sort(key=lambda each: each.due)
        while self._waiting and self._waiting[0].due <= now:
            _, pauses, send = self._waiting.pop(0)
            if not self._attempt(send, pauses):
                break

    def _attempt(self, send: Callable[[], None], pauses: tuple[float, ...]) -> bool:
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", _DROPPED, RuntimeWarning)
            send()
        dropped = [warning.message for warning in caught if _DROPPED in str(warning.message)]
        if dropped and not pauses:
            warnings.warn(dropped[0], stacklevel=1)
        elif dropped:
            self._waiting.append(_Waiting(time.monotonic() + pauses[0], pauses[1:], send))
        return not dropped
