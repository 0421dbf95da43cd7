"""ROS parameters as people type them."""

import sys

import pytest
from support.fleet import Program, Watcher, private_domain, wait_until

PLANT_SIM = [sys.executable, "-m", "robustcoord_ros.bringup.executables", "plant_sim", "--ros-args"]
TYPED = {
    "period": "1",
    "A": "[[0.2, 0.6], [-0.6, 0]]",
    "B0": "[1, 5, 2, 3]",
    "sector": "[6e-1, 1]",
    "x0": "[2, 1.5]",
    "input_limit": "[]",
    "actuator": "{type: Constant_Gain, gain: 0.8}",
}


def arguments(values):
    pairs = (word for name, text in values.items() for word in ("-p", f"{name}:={text}"))
    return ["-r", "__ns:=/agent_3", *pairs]


@pytest.mark.parametrize("in_a_file", [False, True])
def test_integers_and_mixed_nested_and_empty_lists(tmp_path, in_a_file):
    words = arguments(TYPED)
    if in_a_file:
        lines = "".join(f"    {name}: {text}\n" for name, text in (TYPED | {"agent": 3}).items())
        (tmp_path / "p.yaml").write_text(f"/**:\n  ros__parameters:\n{lines}")
        words = ["--params-file", tmp_path / "p.yaml"]
    with (
        Program(PLANT_SIM + words, private_domain()) as plant,
        Watcher(plant.domain, [3]) as watcher,
    ):
        assert list(wait_until(lambda: watcher.measurement.get(3), "a sample").x) == [2, 1.5]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"period": "fast"}, "period: expected a number"),
        ({"x0": "[1, 2, 3.5]"}, "x0: expected 2 numbers, found 3"),
        ({"comand_timeout": "3"}, "did you mean 'command_timeout'"),
        ({"A": "[[1, 2"}, "not YAML"),
    ],
)
def test_bad_parameter_is_named(change, words):
    with Program(PLANT_SIM + arguments(TYPED | change), private_domain()) as plant:
        assert plant.wait() == 2
        assert words in plant.stderr
