"""Whatever the product imports is declared, both for pip and for a ROS workspace."""

import ast
import json
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from robustcoord_ros.bringup import libraries
from robustcoord_ros.bringup.libraries import LIBRARIES
from robustcoord_ros.cli import doctor, main
from robustcoord_ros.cli.main import _group

ROOT = Path(__file__).resolve().parents[1]
KEYS = {
    element.text
    for element in ElementTree.parse(ROOT / "package.xml").getroot()
    if element.tag in ("depend", "exec_depend")
}
OURS = {"robustcoord", "robustcoord_ros"}
STANDARD = {*sys.stdlib_module_names, "compression", "backports"}  # see bag/zstd.py
EXTRAS = set(re.findall(r"^(\w+) = \[", (ROOT / "pyproject.toml").read_text().split(
    "[project.optional-dependencies]")[1].split("\n[")[0], re.MULTILINE))  # fmt: skip


def imported():
    for path in (*ROOT.glob("robustcoord_ros/**/*.py"), *ROOT.glob("launch/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


def names(requirements):
    return {re.match(r"[\w.-]+", line)[0] for line in requirements if line[0] != "#"}


def in_setup(name):
    nodes = (n for n in ast.parse((ROOT / "setup.py").read_text()).body if type(n) is ast.Assign)
    return next(ast.literal_eval(n.value) for n in nodes if getattr(n.targets[0], "id", "") == name)


def test_every_import_is_a_library_a_ros_package_or_an_extra():
    known = {library.module.partition(".")[0] for library in LIBRARIES} | {"cvxpy"}
    found = set(imported())
    assert {"numpy", "rclpy", "lz4"} <= found
    assert found - STANDARD - OURS - known - KEYS - EXTRAS == set()
    # Each package of messages must come as a wheel too. rclpy's wheel brings rosgraph_msgs.
    messages = {name.replace("_", "-") for name in found if name.endswith(("_msgs", "_srvs"))}
    assert messages - {"rosgraph-msgs"} == set(in_setup("INTERFACES"))


def test_each_library_is_declared_for_pip_and_for_a_workspace():
    assert {library.distribution for library in LIBRARIES} < names(in_setup("LIBRARIES"))
    from_pip = names((ROOT / "requirements-ros.txt").read_text().splitlines())
    for library in LIBRARIES:
        assert (library.rosdep_key in KEYS) != (library.distribution in from_pip), library
    assert "cvxpy" in from_pip & names(in_setup("LIBRARIES"))


def test_every_ros_wheel_that_is_needed_is_pinned_by_us_or_by_another_wheel():
    pytest.importorskip("ros_wheels_bootstrapper", reason="this Python does not use ROS wheels")
    wheels = [each for each in metadata.distributions() if each.name.startswith("ros-")]
    needed = [line for each in wheels for line in each.requires or () if line.startswith("ros-")]
    pinned = names(line for line in needed if "=" in line)
    for release in in_setup("WHEELS").values():
        assert names(needed) - pinned <= {f"ros-{name}" for name in release["run"]}


def test_rosdep_is_never_asked_to_run_pip():
    assert "-pip<" not in (ROOT / "package.xml").read_text()


def test_a_launch_is_planned_with_the_systems_libraries_alone(tmp_path):
    """`ros2 launch` runs on the system's Python, which has nothing from requirements-ros.txt."""
    code = f"""
import sys
from pathlib import Path
sys.modules.update(dict.fromkeys(["rosbags", "backports.zstd", "cvxpy"]))
import robustcoord_ros.bringup.runner, robustcoord_ros.serial.emulator
import robustcoord_ros.nodes.supervisor.page.server
from robustcoord_ros.bringup.options import RunOptions
from robustcoord_ros.bringup.plan import make_plan
from robustcoord_ros.reading import load_scenario
print(len(make_plan(load_scenario("motors"), RunOptions(out=Path({str(tmp_path)!r}))).processes))
"""
    assert int(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT)) > 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "remedy"),
    [("rosbags.typesys", "install_libraries.py"), ("serial", "rosdep install")],
)
def test_doctor_names_a_missing_library_and_goes_on(monkeypatch, module, remedy):
    for name in [module, *(name for name in sys.modules if name.startswith(f"{module}."))]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.setattr(doctor, "_ros", lambda: iter(()))  # it starts processes, and has its test
    done = CliRunner().invoke(_group, ["doctor", "--json"])
    checks = {check["check"]: check for check in json.loads(done.output)["checks"]}
    assert done.exit_code == 1
    assert not checks["libraries"]["ok"] and remedy in checks["libraries"]["detail"]
    assert checks["solver"]["ok"]
    assert checks["serial"]["ok"] == (module != "serial")


def test_a_command_names_a_missing_library(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "yaml", None)
    monkeypatch.setattr(main, "_group", lambda **_: __import__("yaml"))
    monkeypatch.setattr(main.logging, "getLogger", lambda _="": main.logging.Logger("scratch"))
    with pytest.raises(SystemExit, match="2"):
        main.main()
    assert "`pip install pyyaml`" in capsys.readouterr().err


def test_the_absence_of_another_module_is_not_explained_away():
    with pytest.raises(ModuleNotFoundError), libraries.missing_as_input_error():
        __import__("numpy.no_such_part")
