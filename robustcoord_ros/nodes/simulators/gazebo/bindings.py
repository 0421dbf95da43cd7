"""Steps a world on request. It is a script for Gazebo's own Python, and imports nothing of ours.

Its arguments are the world's file, the steps in a tick, and each robot's topics as JSON. For each
line of input, which has each robot's velocity as x, y and turn rate, it runs one tick and writes a
line with the `time` in nanoseconds, the `poses`, the `odometry` and the `contacts`.
"""

from __future__ import annotations

import importlib
import json
import os
import pkgutil
import re
import sys
import threading
from functools import partial
from typing import Any

_REPORT_TIMEOUT = 20.0  # seconds


def module_name(library: str) -> str:
    """Before Gazebo Jetty, the name ends in the library's version."""
    found = pkgutil.iter_modules(importlib.import_module("gz").__path__)
    versions = (re.fullmatch(rf"{library}(\d*)", each.name) for each in found)
    newest = max(filter(None, versions), key=lambda match: int(match[1] or 999))
    return f"gz.{newest[0]}"


def message_class(name: str) -> Any:
    return getattr(importlib.import_module(f"{module_name('msgs')}.{name.lower()}_pb2"), name)


class Simulation:
    def __init__(self, world: str, robots: list[dict[str, str]]) -> None:
        sim = importlib.import_module(module_name("sim"))
        self._node = node = importlib.import_module(module_name("transport")).Node()
        self._fixture = sim.TestFixture(world)
        self._fixture.on_post_update(self._note_time)
        self._fixture.finalize()
        self._time = 0
        self._arrived = threading.Condition()
        self._poses: list[Any] = [None] * len(robots)
        self._odometry: list[Any] = [None] * len(robots)
        self._contacts: set[tuple[str, str]] = set()
        self._twist = message_class("Twist")()
        self._drives = [node.advertise(each["cmd_vel"], type(self._twist)) for each in robots]
        for row, topics in enumerate(robots):
            keep_pose = partial(self._keep, self._poses, row)
            keep_odometry = partial(self._keep, self._odometry, row)
            node.subscribe(message_class("Pose"), topics["ground_truth"], keep_pose)
            node.subscribe(message_class("Odometry"), topics["odom"], keep_odometry)
            node.subscribe(message_class("Contacts"), topics["contacts"], self._touch)

    def _note_time(self, info: Any, _: Any) -> None:
        self._time = round(info.sim_time.total_seconds() * 1e9)

    def _keep(self, newest: list[Any], row: int, message: Any) -> None:
        with self._arrived:
            newest[row] = message
            self._arrived.notify()

    def _touch(self, message: Any) -> None:
        with self._arrived:
            self._contacts |= {(c.collision1.name, c.collision2.name) for c in message.contact}

    def tick(self, steps: int, velocities: list[list[float]]) -> dict[str, Any]:
        twist = self._twist
        for drive, velocity in zip(self._drives, velocities, strict=True):
            twist.linear.x, twist.linear.y, twist.angular.z = velocity
            drive.publish(twist)
        began = self._time
        self._fixture.server().run(True, steps, False)
        with self._arrived:
            # The reports come on another thread.
            if not self._arrived.wait_for(partial(self._have_poses, began), _REPORT_TIMEOUT):
                raise RuntimeError("Gazebo publishes no poses")
            contacts = sorted(self._contacts)
            self._contacts.clear()
            return {
                "time": self._time,
                "poses": [[_stamp(each), *_pose(each)] for each in self._poses],
                "odometry": [each and _odometry(each) for each in self._odometry],
                "contacts": contacts,
            }

    def _have_poses(self, since: int) -> bool:
        return all(pose is not None and _stamp(pose) > since for pose in self._poses)


def _stamp(message: Any) -> int:
    return int(message.header.stamp.sec * 10**9 + message.header.stamp.nsec)


def _pose(pose: Any) -> list[float]:
    point = pose.position
    turn = pose.orientation
    return [point.x, point.y, point.z, turn.x, turn.y, turn.z, turn.w]


def _odometry(message: Any) -> list[float]:
    twist = message.twist
    return [_stamp(message), *_pose(message.pose), twist.linear.x, twist.linear.y, twist.angular.z]


def main(world: str, steps: str, robots: str) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Gazebo prints too
    simulation = Simulation(world, json.loads(robots))
    for line in sys.stdin:
        print(json.dumps(simulation.tick(int(steps), json.loads(line))), file=answers, flush=True)
    os._exit(0)  # Gazebo's threads would call into an interpreter that is shutting down


if __name__ == "__main__":
    if sys.argv[1:] == ["--check"]:
        print(*map(module_name, ("sim", "transport", "msgs")))
    else:
        main(*sys.argv[1:])
