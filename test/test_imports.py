"""Imports point one way. Those inside functions and under TYPE_CHECKING count too."""

import ast
import functools
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import robustcoord_ros

PACKAGE = Path(robustcoord_ros.__file__).parent
# What each part may import, beside itself and these.
ANYWHERE = {"errors", "files", "share", "plugins"}
MAY_IMPORT = {
    "model": set(),
    "plugins": {"model"},
    "reading": {"model", "robots"},
    "lmi": {"model"},
    "certificate": {"model"},
    "methods": {"model", "lmi", "certificate", "robots"},
    "safety": {"model"},
    "robots": {"model", "safety"},
    "simulation": {"model", "methods", "safety", "robots"},
    "serial": {"model", "reading", "simulation"},
    "link": {"serial"},
    "backends": {"model", "reading", "serial", "robots"},
    "bag": {"model"},
    "identification": {"model", "bag"},
    "analysis": {
        "model", "reading", "methods", "safety", "robots", "simulation", "bag", "backends",
    },
    "nodes": {
        "model", "reading", "methods", "safety", "robots", "simulation", "serial", "bag",
        "backends",
    },
    "bringup": {"model", "reading", "serial", "bag", "backends", "nodes"},
    "api": {
        "model", "reading", "methods", "simulation", "bag", "analysis", "backends", "nodes",
        "bringup",
    },
    "cli": {
        "model", "reading", "methods", "serial", "bag", "identification", "analysis", "api",
        "backends", "nodes", "bringup",
    },
    "__main__": {"cli"},
}  # fmt: skip
# A back end declares and reads its own keys, so the two readers that assemble a scenario use it.
UPWARDS = {("reading.scenario.agent", "backends"), ("reading.scenario.reader", "backends")}
ROS = {"rclpy", "robustcoord", "launch", "launch_ros", "rcl_interfaces", "builtin_interfaces"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@functools.cache
def graph():
    """An edge from each module to each of ours that it imports, named without the package."""
    paths = {
        ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    found = nx.DiGraph()
    for module, path in paths.items():
        names = list(imports_of(path))
        found.add_node(module, outside={name.partition(".")[0] for name in names})
        for name in (name.partition(".")[2] for name in names if name.startswith(PACKAGE.name)):
            found.add_edge(module, name if name in paths else name.rpartition(".")[0])
    return found


def part(module):
    return module.partition(".")[0]


def test_no_module_is_in_a_cycle():
    assert len(graph()) > 100
    assert list(nx.simple_cycles(graph())) == []


def test_each_part_imports_only_what_it_may():
    assert nx.is_directed_acyclic_graph(nx.DiGraph(MAY_IMPORT))
    wrong = [
        (module, other)
        for module, other in graph().edges
        if part(other) not in {part(module), *ANYWHERE, *MAY_IMPORT[part(module)]}
    ]
    assert set(wrong) == UPWARDS


@pytest.mark.parametrize(
    "order",
    [
        ("analysis.series.", "analysis.verdict.", "analysis.report."),
        ("reading.syntax.", "reading.files.", "reading.scenario."),
        ("nodes.common.", "nodes."),
    ],
)
def test_subfolders_import_only_earlier_ones(order):
    def rank(module):
        return next((i for i, prefix in enumerate(order) if f"{module}.".startswith(prefix)), None)

    ranked = [(a, b) for a, b in graph().edges if None not in (rank(a), rank(b))]
    assert ranked and [(a, b) for a, b in ranked if rank(a) < rank(b)] == []


def test_a_method_is_known_only_through_the_interface():
    for folder in (path.parent for path in PACKAGE.glob("methods/*/__init__.py")):
        own = f"methods.{folder.name}"
        users = {module for module, other in graph().edges if other.startswith(own)}
        assert {module for module in users if not module.startswith(own)} <= {"methods"}


def test_only_the_nodes_and_their_launchers_import_ros():
    users = {module for module, outside in graph().nodes(data="outside") if outside & ROS}
    assert {part(module) for module in users if module != "cli.doctor"} == {"nodes", "bringup"}


def test_a_controller_loads_no_solver_and_no_plotting():
    """All that the node imports but ROS itself, and then a real check and a real step."""
    ours = nx.descendants(graph(), "nodes.controller.agent_controller")
    code = f"""
import sys
import numpy as np
from robustcoord_ros.methods import load_certificate, verify
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.scenario import Safety
from robustcoord_ros.nodes.controller.controller import Controller
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.scenario.machine import MachineReader
from robustcoord_ros.reading.scenario.objective import read_objective
c = load_certificate({str(Path(__file__).parent / "data" / "v1" / "certificate.json")!r})
assert verify(c) is None
cost, x = read_objective(Field(dict(type="quadratic")), c.dimension), np.ones(c.dimension)
machine = MachineReader(Field(dict(plant=dict(A=c.A, B0=c.B0, sector=c.sector)))).read(Field(None))
Controller(1, {{2: 1.0}}, LocalProblem(cost), c, Safety(1, 1), machine, 0 * x).step(x[None])
print(*sys.modules)
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"cvxpy", "scipy", "matplotlib", "robustcoord_ros.lmi.interior_point"}
    assert not {module for module in ours if part(module) == "analysis"}
