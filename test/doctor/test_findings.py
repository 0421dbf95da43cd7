"""What doctor makes of a robot's poses, and what it makes of its arguments."""

import json
import math
import os
import random
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.scenarios import inline_cli, write_scenario

from robustcoord_ros.bringup.needs import Needs
from robustcoord_ros.cli import doctor
from robustcoord_ros.nodes.doctor.frames import Sighting, frame_findings
from robustcoord_ros.nodes.doctor.poses import Poses
from robustcoord_ros.nodes.robot.pose_memory import PoseMemory
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.robots.odometry import Reading
from robustcoord_ros.robots.start_pose import LastSeen

TOPIC = "/r1/pose"
HOME = (1.0, 0.5, 0.0)
OTHER = (-1.0, 0.0, 0.0)
SECONDS = 3.5
EPOCH = 1.7e9


def fleet(source="mocap", radius=0.15, **keys):
    limits = {"max_speed": 0.3, "max_turn_rate": 2, "radius": radius}
    agents = [
        {
            "objective": {"type": "quadratic", "center": [0, 0]},
            "offset": list(pose[:2]),
            "robot": {"pose": list(pose), source: f"/r{number}/pose"} | limits,
        }
        for number, pose in enumerate((HOME, OTHER), 1)
    ]
    arena = {"arena": {"low": [-2, -2], "high": [2, 2]}} if radius else {}
    return {"graph": "path", "period": 0.05, "agents": agents} | arena | keys


def examine(data=None, pose=lambda _: HOME, rate=50, stamp=lambda t: EPOCH + t, mute=(0, 0), **own):
    """By its check, each finding about a driver that is heard for some seconds."""
    source = SimpleNamespace(topic=TOPIC, origin=TOPIC, key=TOPIC, publisher=lambda: "driver")
    poses = Poses(scenario_from_dict(data or fleet()), 1, source, **own)
    for step in range(round(100 * SECONDS)):
        now = step / 100
        if step % round(100 / rate) == 0 and not mute[0] <= now < mute[1]:
            poses.take(Reading(pose(now), 0, 0, 0, stamp(now), EPOCH + now - stamp(now)), now)
        if step % 5 == 0:
            poses.review(now)
    found = [*poses.timing_findings(SECONDS), poses.start_finding(), poses.rest_finding()]
    assert all(TOPIC in each.detail for each in found if each.check != "start")
    return {each.check: each for each in found}


def troubles(found):
    return {check: each.level for check, each in found.items() if each.level != "ok"}


def noise(metres, radians=0.0):
    draw = random.Random(0).uniform
    sizes = (metres, metres, radians)
    return lambda _: tuple(at + draw(-size, size) for at, size in zip(HOME, sizes, strict=True))


CASES = {
    "healthy": ({}, {}),
    "placed elsewhere": ({"pose": lambda _: (0, 1, 2)}, {}),
    "odometry far from zero": ({"data": fleet("odom"), "pose": lambda _: (300, 40, 1)}, {}),
    "declared noise": ({"data": fleet(sensor={"noise": 0.02}), "pose": noise(0.02)}, {}),
    "seldom": ({"rate": 10}, {"age": "fail"}),
    "seldom, with no radius": ({"data": fleet(radius=None), "rate": 5}, {"age": "warn"}),
    "one hiccup": ({"mute": (1, 1.15)}, {"age": "warn"}),
    "falls silent": ({"mute": (2.5, 9)}, {"age": "fail"}),
    "behind": ({"stamp": lambda t: EPOCH + t - 0.3}, {"age": "fail", "clock": "warn"}),
    "far behind": ({"stamp": lambda t: EPOCH + t - 1.3}, {"clock": "warn"}),
    "ahead": ({"stamp": lambda t: EPOCH + t + 0.3}, {"clock": "warn"}),
    "since boot": ({"stamp": lambda t: 40 + t}, {"clock": "warn"}),
    "no stamps": ({"stamp": lambda _: 0}, {"clock": "warn"}),
    "half pace": ({"stamp": lambda t: 40 + t / 2}, {"clock": "fail"}),
    "millimetres": ({"pose": lambda _: (1000, 500, 0)}, {"start": "fail"}),
    "swapped names": ({"pose": lambda _: OTHER}, {"start": "fail"}),
    "vouched for": ({"pose": lambda _: OTHER, "start_from": "here"}, {}),
    "outside the arena": ({"pose": lambda _: (2.3, 0, 0)}, {"start": "fail"}),
    "drives": ({"pose": lambda t: (1 - 0.05 * t, 0.5, 0)}, {"rest": "fail"}),
    "drives within a loose bound": (
        {"data": fleet(sensor={"noise": 0.1}), "pose": lambda t: (1 - 0.05 * t, 0.5, 0)},
        {"rest": "fail"},
    ),
    "turns": ({"pose": lambda t: (1, 0.5, 0.04 * t)}, {"rest": "fail"}),
    "faces backwards": ({"pose": lambda t: (1, 0.5, (-1) ** round(50 * t) * 3.141)}, {}),
    "jumps": ({"pose": lambda t: (0, 1, 0) if 1 < t < 1.2 else HOME}, {"rest": "fail"}),
    "slight noise": ({"pose": noise(0.001)}, {"rest": "warn"}),
    "noise that hides a stop": ({"pose": noise(0.012)}, {"rest": "fail"}),
    "noisy heading": ({"pose": noise(0, 0.04)}, {"rest": "fail"}),
}


@pytest.mark.parametrize("name", CASES)
def test_each_fault_is_found_by_its_own_check(name):
    driver, expected = CASES[name]
    assert troubles(examine(**driver)) == expected


@pytest.mark.parametrize(("rate", "late"), [(10, 0), (2, 0), (50, 0.3), (20, 0.04)])
def test_the_figures_are_true_and_the_suggested_limits_do(rate, late):
    driver = {"rate": rate, "stamp": lambda t: EPOCH + t - late}
    found = examine(**driver)
    figures = found["age"].figures
    assert found["age"].level == "fail"
    measured = [figures[key] for key in ("rate", "longest_gap", "age", "allowed_age")]
    assert measured == pytest.approx([rate, 1 / rate, late + 1 / rate, 0.08], abs=1e-5)
    assert found["clock"].figures["offset"] == pytest.approx(late, abs=1e-5)
    mended = fleet()
    for path, value in figures["suggested"].items():
        section, key = path.split(".")
        mended[section] = {key: value}
    assert examine(mended, **driver)["age"].level == "ok"


@pytest.mark.parametrize(
    ("said", "start"), [("", None), ("pose", HOME), ("here", (1.5, 0.5, 0.0))], ids=str
)
def test_a_second_run_is_foreseen_and_nothing_is_written(said, start):
    memory = PoseMemory(TOPIC)
    memory.save(LastSeen("driver", [*HOME, 0.0], HOME, (1.5, 0.5, 0.0), False))
    before = memory.path.read_bytes()
    found = examine(fleet("odom"), lambda _: (0.5, 0, 0), start_from=said)["start"]
    assert (found.level, found.figures["pose"]) == ("ok" if said else "fail", start)
    assert memory.path.read_bytes() == before


def test_a_state_folder_that_cannot_be_made_is_foreseen():
    Path(os.environ["XDG_STATE_HOME"]).touch()
    assert troubles(examine(fleet("odom"))) == {"start": "fail"}


@pytest.mark.parametrize(
    ("source", "frame", "pose", "levels"),
    [
        ("mocap", "/world", (0, 1, 0), []),
        ("mocap", "map", OTHER, ["warn"]),
        ("mocap", "map", (0, 1, 0), ["fail"]),
        ("mocap", "world", (1.2, 0.5, math.pi), ["fail"]),
        ("odom", "r2/odom", OTHER, []),
    ],
)
def test_robots_must_agree_about_the_frame(source, frame, pose, levels):
    first, second = (agent.robot for agent in scenario_from_dict(fleet(source)).agents)
    seen = [Sighting(1, first, "/a", "world", HOME), Sighting(2, second, "/b", frame, pose)]
    assert [each.level for each in frame_findings(seen)] == levels


@pytest.fixture
def without_ros(monkeypatch):
    """They need ROS or start processes, and have their own tests."""
    monkeypatch.setattr(Needs, "listen", lambda _: [])
    for name in ("_libraries", "_ros", "_solver"):
        monkeypatch.setattr(doctor, name, lambda: iter(()))


def checks(*arguments):
    done = inline_cli("doctor", *arguments, "--json")
    rows = json.loads(done.stdout)["checks"]
    return done.returncode, [(row["check"], row["agent"], row["ok"]) for row in rows]


@pytest.mark.parametrize("words", [["motors"], ["rendezvous"], ["--scenario", "five_agents"]])
def test_simulated_agents_need_nothing(without_ros, words):
    assert checks(*words) == (0, [("simulated", None, True)])


def test_the_ports_of_this_hosts_boards_are_checked(without_ros, tmp_path):
    port = tmp_path / "port"
    os.mkfifo(port)  # to open it would hang
    cost = {"objective": {"type": "quadratic"}}
    boards = [cost | {"hardware": {"port": str(path)}} for path in (port, tmp_path / "missing")]
    plant = {"A": 0, "B0": 1, "sector": [0.9, 1]}
    data = {"plant": plant, "graph": "path", "period": 0.05, "agents": boards}
    path = write_scenario(tmp_path, data)
    assert checks(path) == (1, [("serial", 1, True), ("serial", 2, False)])
    both = [("serial", None, True), ("serial", 1, True)]
    assert checks(port, path, "--agents", "1") == (0, both)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["missing.yaml"], "no such file"),
        (["motors", "joints"], "both scenarios"),
        (["--agents", "1"], "needs a SCENARIO"),
        (["motors", "--agents", "9"], "agents"),
        (["motors", "--use-sim-time"], "keeps real time"),
    ],
)
def test_bad_input_is_refused_before_any_check(words, cause):
    done = inline_cli("doctor", *words)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
