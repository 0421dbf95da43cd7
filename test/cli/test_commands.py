"""The offline commands."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from support.scenarios import cli, inline_cli, shipped, write_scenario


@pytest.mark.slow
def test_init_writes_a_scenario_that_certifies_and_is_never_overwritten(tmp_path):
    assert cli("init", cwd=tmp_path).returncode == 0
    done = cli("simulate", "scenario.yaml", "--json", "--out", "sim", "--export=csv", cwd=tmp_path)
    assert (tmp_path / "sim" / "agents.csv").is_file()
    assert (done.returncode, json.loads(done.stdout)["verdict"]) == (0, "inside_bound")
    assert inline_cli("verify", tmp_path / "sim" / "certificate.json").returncode == 0
    (tmp_path / "scenario.yaml").write_text("mine")
    assert inline_cli("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "scenario.yaml").read_text() == "mine"
    assert inline_cli("simulate", "five_agents", "--out", "sim", cwd=tmp_path).returncode == 2


@pytest.mark.slow
def test_the_printed_gain_is_simulated_and_labelled():
    result = json.loads(inline_cli("simulate", "printed_gain", "--duration", 100, "--json").stdout)
    assert (result["verdict"], result["epsilon"]) == ("uncertified", None)
    assert result["steady_error"] == pytest.approx(0.0332, abs=5e-4)
    np.testing.assert_allclose(result["optimum"], [-0.5, 0.5])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["simulate", "five_agent"], "did you mean 'five_agents'"),
        (["simulate", "five_agents", "--duration", "nan"], "positive number"),
        (["simulate", "five_agents", "--duration", "1e12"], "periods of 0.01 s"),
        (["simulate", "five_agents", "--export", "csv"], "needs a folder"),
        (["simulate", "."], "cannot be read"),
        (["init", "no/such/folder.yaml"], "No such file"),
    ],
)
def test_bad_input_is_status_2(arguments, words):
    done = inline_cli(*arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


@pytest.mark.ros
def test_doctor_names_what_is_wrong():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    done = cli("doctor", "/no/such/port", "--json")
    checks = {check["check"]: check["ok"] for check in json.loads(done.stdout)["checks"]}
    well = dict.fromkeys(("libraries", "ros", "discovery", "solver"), True)
    assert checks == well | {"serial": False}
    assert done.returncode == 1


@pytest.mark.slow
def test_the_manuals_python_example_runs_and_imports_no_ros(tmp_path, request):
    page = (request.config.rootpath / "docs/guide/python.md").read_text()
    code = re.search(r"```python\n(.*?)```", page, re.S)[1]
    code += "import sys\nassert 'rclpy' not in sys.modules\n"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert "inside_bound" in output


@pytest.mark.slow
def test_ten_thousand_agents(tmp_path):
    data = shipped("hundred_agents")
    data["agents"]["count"] = 10_000
    result = json.loads(inline_cli("simulate", write_scenario(tmp_path, data), "--json").stdout)
    np.testing.assert_allclose(result["optimum"], [-0.5, 0.5], atol=0.02)
    assert result["epsilon"] == 0
    assert result["steady_error"] < 0.1
