"""The manual's scenario for TurtleBot3s, with simulated ones in their place."""

import re
from pathlib import Path

import pytest

from robustcoord_ros import api
from robustcoord_ros.backends.robot import physics_nodes

MANUAL = (Path(__file__).parents[2] / "docs" / "guide" / "drivers.md").read_text()


@pytest.mark.slow
def test_the_recipe_is_certified_and_only_its_burgers_have_a_timeout(tmp_path):
    pytest.importorskip("mujoco")
    text = re.search(r"(?ms)^```yaml\n(.*?)^```", MANUAL)[1]
    (tmp_path / "burgers.yaml").write_text(text.replace("radius:", "simulated: mujoco, radius:"))
    scenario = api.load(tmp_path / "burgers.yaml")
    assert api.simulate(scenario, api.certify(scenario), duration=20).verdict == "inside_bound"
    timeouts = physics_nodes(scenario, [1, 2], "")["mujoco_sim"]["timeouts"]
    assert timeouts == [0.5, 0.5]
    assert float(re.search(r"--timeout (\S+)\n", MANUAL)[1]) < min(timeouts)
    assert physics_nodes(api.load("hexagon"), [1], "")["mujoco_sim"]["timeouts"] == [0]
