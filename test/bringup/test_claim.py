"""The claim of a run's agents, where it needs no ROS."""

import os

from robustcoord_ros.bringup import claim, client_environment
from robustcoord_ros.bringup.options import RunOptions


def test_a_local_run_writes_no_profile_for_a_listener_that_it_does_not_start(monkeypatch):
    written = []
    monkeypatch.setattr(
        client_environment, "write_dds_profile", lambda _, path: written.append(path) or {}
    )
    options = RunOptions(namespace=f"claim_{os.getpid()}", discovery="localhost")
    with claim.claim_agents(2, options):
        assert not written
