"""A stop's short cut to a supervisor on the same computer. It needs no ROS.

A new process can take seconds to be discovered by DDS. The stop is still sent and confirmed there,
so nothing is lost if this fails. The socket's name is abstract: it has no file, and ends with the
supervisor.
"""

from __future__ import annotations

import contextlib
import hashlib
import socket
import struct
import time

REASON = "robustcoord stop"
_REVISION = struct.Struct("<q")


def _address(domain: int, fleet: str) -> str:
    return f"\0robustcoord-stop-{domain}-{hashlib.sha256(fleet.encode()).hexdigest()[:16]}"


def send_stop(domain: int, fleet: str) -> None:
    """It has its own revision, so a supervisor that reads it late cannot undo a resume."""
    revision = _REVISION.pack(time.time_ns() // 1000)
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.sendto(revision, socket.MSG_DONTWAIT, _address(domain, fleet))


class StopReceiver:
    """Of a fleet's supervisors on one computer, the first receives."""

    def __init__(self, domain: int, fleet: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        with contextlib.suppress(OSError):
            self._socket.bind(_address(domain, fleet))

    def take(self) -> int | None:
        """The revision of a stop that is waiting."""
        try:
            (revision,) = _REVISION.unpack(self._socket.recv(2 * _REVISION.size))
        except (OSError, struct.error):
            return None
        return revision if revision > 0 else None
