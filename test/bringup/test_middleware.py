"""Other middleware than Fast DDS, and other distributions than ours."""

import os
import subprocess
from xml.etree import ElementTree

import pytest
from support.scenarios import ROBUSTCOORD

from robustcoord_ros.bringup.environment import distribution_warning, node_environment

CYCLONE = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}


def needs_wheels():
    pytest.importorskip("ros_wheels_bootstrapper", reason="this Python does not use ROS wheels")


@pytest.mark.slow
@pytest.mark.parametrize("words", [("run", "five_agents"), ("stop",)])
def test_the_wheels_refuse_cyclone_with_a_remedy(tmp_path, words):
    needs_wheels()
    done = subprocess.run(
        [*ROBUSTCOORD, *words], env=os.environ | CYCLONE, cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 2
    assert b"unset RMW_IMPLEMENTATION" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("domain", "last"), [(0, 119), (232, 62)])
def test_cyclone_gets_room_for_every_process_that_has_ports(monkeypatch, domain, last):
    for name, value in (CYCLONE | {"ROS_DOMAIN_ID": str(domain), "CYCLONEDDS_URI": ""}).items():
        monkeypatch.setenv(name, value)
    settings = ElementTree.fromstring(node_environment()["CYCLONEDDS_URI"])
    assert settings.findtext("Domain/Discovery/MaxAutoParticipantIndex") == str(last)
    assert "CYCLONEDDS_URI" not in node_environment("subnet")
    monkeypatch.setenv("CYCLONEDDS_URI", "own.xml")
    assert "CYCLONEDDS_URI" not in node_environment()


def test_the_wheels_warn_of_humble_only_where_other_computers_are_reached():
    needs_wheels()
    assert "can crash those of Humble" in distribution_warning(node_environment("subnet"))
    assert distribution_warning(node_environment("localhost")) is None
