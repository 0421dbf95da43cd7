"""`deadlock_free`: for which scenario it is true, and that no file can say so."""

import json
import subprocess
import sys

import pytest
from support import rooms
from support.scenarios import inline_cli, shipped

from robustcoord_ros import api
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.routes import arrival

SWAP = [([-1, 0, 0], [1, 0, 0]), ([1, 0, 3], [-1, 0, 3])]
ARENA = {"low": [-2, -1], "high": [2, 1]}
WALL = [{"low": [-0.05, -1], "high": [0.05, 1]}]


def swap(**keys):
    return rooms.fleet(SWAP, arena=ARENA, **keys)


def certify(data):
    return api.certify(scenario_from_dict(data))


def test_it_is_null_without_radii_and_false_without_routes():
    points = rooms.with_points(swap())
    assert certify(points | {"routes": True}).deadlock_free is True
    summary = certify(points).summary()
    assert summary["deadlock_free"] is False and "`routes: true`" in summary["deadlock_reasons"][0]
    del points["arena"]
    for agent in points["agents"]:
        del agent["robot"]["radius"]
    summary = certify(points).summary()
    assert (summary["deadlock_free"], summary["deadlock_reasons"]) == (None, [])


def test_an_unproved_part_counts_only_if_a_place_depends_on_it():
    unproved = {"optimiser": "gradient_tracking", "routes": True}
    (reason,) = certify(rooms.with_points(swap()) | unproved).deadlock_reasons
    assert "gradient_tracking" in reason
    forwards = swap(robot=rooms.BURGER | {"reverse": False})
    assert certify(forwards).deadlock_free is True
    (reason,) = certify(rooms.with_points(forwards) | {"routes": True}).deadlock_reasons
    assert "without reversing" in reason


def test_a_refused_fleet_is_not_said_to_arrive():
    refused = certify(swap(design={"decay_rate": 1}))
    assert (refused.runnable, refused.deadlock_free) == (False, False)


@pytest.mark.slow
def test_a_stored_certificate_is_judged_for_the_scenario_in_hand(tmp_path):
    stored = tmp_path / "stored.json"
    stored.write_text(certify(swap()).to_json())
    assert api.load_certificate(stored).deadlock_free is False
    for keys, proved in (({}, True), ({"obstacles": WALL}, False)):
        path = tmp_path / "swap.json"
        path.write_text(json.dumps(swap(certificate=str(stored), **keys)))
        for words in (["certify", path], ["verify", stored, "--scenario", path]):
            done = inline_cli(*words, "--json")
            assert (done.returncode, json.loads(done.stdout)["deadlock_free"]) == (0, proved)
    text = inline_cli("certify", path).stdout
    assert "if the robots arrive" in text and "leads to the goal of agent 1" in text


def test_a_simulation_does_not_ask_for_it(monkeypatch):
    asked = []
    monkeypatch.setattr(arrival, "arrival_objections", lambda each, _: asked.append(each) or [])
    scenario = scenario_from_dict(swap())
    certificate = api.certify(scenario)
    api.simulate(scenario, certificate, duration=0.5)
    assert not asked
    assert certificate.summary()["deadlock_free"] and asked == [scenario]


@pytest.mark.slow
def test_checking_a_certificate_loads_no_planner():
    check = (
        "import sys; from robustcoord_ros.methods import Certificate, recheck\n"
        "assert recheck(Certificate.from_json(sys.stdin.read())) is None\n"
        "assert 'robustcoord_ros.robots.routes.planner' not in sys.modules"
    )
    text = certify(shipped("two_rooms")).to_json()
    subprocess.run([sys.executable, "-c", check], input=text, text=True, check=True)
