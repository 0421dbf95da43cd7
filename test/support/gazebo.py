"""Real Gazebo for tests."""

import contextlib
import fcntl
import json
import os
import subprocess

import pytest

from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.simulators.gazebo import names
from robustcoord_ros.nodes.simulators.gazebo.installation import BINDINGS, VARIABLE, find_gazebo
from robustcoord_ros.nodes.simulators.gazebo.world import Timing, world_text


def require_gazebo():
    """One that has its Python bindings. CI may still be installing it, and then holds a lock."""
    with contextlib.suppress(OSError, KeyError), open(f"{os.environ[VARIABLE]}.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_SH)
    try:
        gazebo = find_gazebo()
    except InputError as error:
        pytest.skip(str(error))
    if gazebo.ros_gz:
        pytest.skip(f"needs Gazebo's Python bindings; set {VARIABLE} to the folder that has them")
    return gazebo


def drive(scenario, folder, velocities, seconds):
    """Hold the robots' velocities, with no ROS. Gives the report of each tick."""
    gazebo = require_gazebo()
    world = folder / "world.sdf"
    world.write_text(world_text(scenario, speed=0, window=False))
    timing = Timing.of(scenario)
    topics = [names.gazebo_topics(i + 1)._asdict() for i in range(len(velocities))]
    done = subprocess.run(
        [gazebo.python, BINDINGS, world, str(timing.steps), json.dumps(topics)],
        input=f"{json.dumps(velocities)}\n" * round(seconds / timing.tick),
        env=gazebo.environment(),
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return [json.loads(line) for line in done.stdout.splitlines()]
