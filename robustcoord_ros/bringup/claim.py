"""Refuses a second run of the same agents, before any of its nodes can disturb the first.

Run as a module, it listens for another host's supervisor, and prints what is wrong.
"""

from __future__ import annotations

import contextlib
import errno
import fcntl
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from robustcoord_ros.bringup import environment
from robustcoord_ros.bringup.client_environment import client_environment
from robustcoord_ros.bringup.options import RunOptions, read_namespace, read_share
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.scenario import MAX_AGENTS
from robustcoord_ros.nodes.common.rival_runs import REMEDY, conflict


def claim_agents(fleet_size: int, options: RunOptions) -> contextlib.ExitStack:
    """Raises InputError if another run has any of this host's agents.

    The claim lasts until the result is closed or this process ends, however it does.
    """
    fleet = read_namespace(options.namespace)
    share = read_share(options.agents, fleet_size)
    local = environment.is_local(environment.node_environment(options.discovery))
    with contextlib.ExitStack() as claim:
        reason = _lock(claim, fleet, share if len(share) < fleet_size else None)
        if not reason and not local:
            command = [sys.executable, "-m", __name__, fleet, str(fleet_size), *map(str, share)]
            with client_environment(options.discovery) as added:
                heard = subprocess.run(
                    command, env=os.environ | added, capture_output=True, text=True, check=False
                )
            reason = heard.stdout.strip() if heard.returncode == 0 else None
        if reason:
            place = f"namespace {fleet or '/'}, ROS_DOMAIN_ID {environment.domain()}"
            raise InputError(f"{place}: {reason}; {REMEDY}")
        return claim.pop_all()


def _lock(claim: contextlib.ExitStack, fleet: str, share: list[int] | None) -> str | None:
    """Lock one byte of an empty file for each agent, or for None every agent's byte.

    Where that cannot be done, the supervisors still find each other.
    """
    try:
        network = Path("/proc/self/ns/net").stat().st_ino
        path = Path(tempfile.gettempdir(), f"robustcoord-{os.getuid()}.lock")
        file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
    except OSError:
        return None
    claim.callback(os.close, file)
    name = f"{network} {environment.domain()} {fleet}".encode()
    first = int.from_bytes(hashlib.sha256(name).digest()[:5], "big") * MAX_AGENTS
    for agent in share or [1]:
        try:
            length = 1 if share else MAX_AGENTS
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, length, first + agent - 1)
        except OSError as error:
            taken = error.errno in (errno.EACCES, errno.EAGAIN)
            what = f"agent {agent}" if share else "agents there"
            return f"another run on this computer already has {what}" if taken else None
    return None


def _listen(fleet: str, fleet_size: int, share: set[int]) -> str | None:
    import rclpy
    from robustcoord.msg import Heartbeat

    from robustcoord_ros.nodes.common.client_node import client_node
    from robustcoord_ros.nodes.common.heartbeat import hear_heartbeats
    from robustcoord_ros.nodes.common.stop_latch import LISTEN

    with client_node("run_check") as node:
        beats: list[Heartbeat] = []
        hear_heartbeats(node, fleet, beats.append)
        deadline = time.monotonic() + LISTEN
        while time.monotonic() < deadline:
            rclpy.spin_once(node, timeout_sec=0.05)
            if beats and (reason := conflict(beats.pop(), share, fleet_size)):
                return reason
        return None


if __name__ == "__main__":
    print(_listen(sys.argv[1], int(sys.argv[2]), set(map(int, sys.argv[3:]))) or "")
