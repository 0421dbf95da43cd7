import gc
import importlib.util
import inspect
import logging
import os
import subprocess
import uuid

import pytest
from hypothesis import HealthCheck, settings

from robustcoord_ros.bringup.environment import node_environment

# Before any ROS process starts: all traffic stays on this host.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"):
    os.environ.pop(name, None)
os.environ.update(node_environment())  # Humble needs a variable of its own
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from support import design_cache  # noqa: E402  (NumPy reads its number of threads as it loads)

design_cache.install()
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],  # a large fleet may have both cores for a time
)
settings.load_profile("seeded")

# The released tests never change, so their markers are here.
RELEASED = {
    "realtime": {
        "test_probe",
        "test_probe_without_a_sweep_has_findings",
        "test_a_released_host_drives_the_emulator",
        "test_the_emulator_lets_go_when_a_released_host_falls_silent",
        "test_the_host_talks_to_a_released_board",
    },
    "any_load": {
        "test_ros_commands.py",
        "test_the_clock_of_a_lockstep_run",
        "test_a_physics_simulator_starts_by_hand",
    },
    "slow": {
        "test_a_result_has_the_released_attributes",
        "test_an_unstable_gain_has_status_1",
        "test_analyze_writes_the_released_files_and_columns",
        "test_arguments_in_the_source",
        "test_certify_and_verify",
        "test_compare_takes_a_new_folder_and_a_released_one",
        "test_compare_takes_a_released_bag_and_a_released_result",
        "test_launch_arguments_in_the_source",
        "test_simulate_without_a_gain_has_status_1",
    },
}
# These would come last, and keep one worker busy after the others have ended.
LONG_FILES = ("test_bench.py", "test_ros_steps.py", "test_soundness.py")


def pytest_addoption(parser):
    parser.addoption(
        "--design-ahead",
        action="store_true",
        help="Only fill the cache of designs: end each test when it starts a process or ROS.",
    )


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What is imported here stays, and each search of it for garbage stalls a test for 0.3 s."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    _mark(items)
    if config.getoption("design_ahead"):  # in the order in which test/run needs the designs
        items.sort(key=lambda item: not item.get_closest_marker("realtime"))
    elif hasattr(config, "workerinput"):
        items.sort(key=lambda item: item.path.name not in LONG_FILES)


def _mark(items):
    """A test of ROS processes is a real-time test, unless it is marked `any_load`."""
    for item in items:
        folder = item.path.parent.name
        for marker, names in RELEASED.items() if folder == "release" else ():
            if names & {item.path.name, item.originalname}:
                item.add_marker(marker)
        for needed in item.iter_markers("needs_messages"):
            if missing := [name for name in needed.args if not importlib.util.find_spec(name)]:
                item.add_marker(pytest.mark.skip(f"{missing[0]} has no wheel, and is missing"))
        if folder in ("fleet", "hardware") or item.path.name.startswith("test_ros_"):
            item.add_marker("ros")
            if not item.get_closest_marker("any_load"):
                item.add_marker("realtime")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """A test that may change what a design does, or reads its log, designs afresh."""
    watches = {"monkeypatch", "caplog"} & set(inspect.signature(item.function).parameters)
    cache = getattr(item.config, "cache", None)
    fresh = watches or item.get_closest_marker("fresh_design") or not cache
    design_cache.folder = None if fresh else design_cache.current_folder(cache.mkdir("designs"))


@pytest.fixture(scope="session", autouse=True)
def _design_ahead(pytestconfig):
    def end(*_, **__):
        pytest.xfail("--design-ahead")

    with pytest.MonkeyPatch.context() as patch:
        if pytestconfig.getoption("design_ahead"):
            patch.setattr(subprocess.Popen, "__init__", end)
            patch.setattr(pytest.importorskip("rclpy.context").Context, "init", end)
        yield


@pytest.fixture(scope="session", autouse=True)
def _state_of_the_session(tmp_path_factory):
    """Adapters remember where robots were left, which must not reach the user's own directory."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(autouse=True)
def _state_of_the_test(_state_of_the_session):
    """Nor may it reach another test. The adapter makes the folder."""
    shared = os.environ["XDG_STATE_HOME"]
    os.environ["XDG_STATE_HOME"] = os.path.join(shared, uuid.uuid4().hex)
    yield
    os.environ["XDG_STATE_HOME"] = shared


@pytest.fixture(autouse=True)
def _restore_logging():
    """The command sets up the package's logger, and some tests run it in their own process."""
    log = logging.getLogger("robustcoord_ros")
    handlers, level, propagate = log.handlers[:], log.level, log.propagate
    yield
    log.handlers[:] = handlers
    log.setLevel(level)
    log.propagate = propagate


@pytest.fixture
def no_steering(monkeypatch):
    """The proof that robots keep clear must hold whichever way a robot is steered."""
    steering = "robustcoord_ros.robots.steering.Steering.__call__"
    monkeypatch.setattr(steering, lambda _, velocity, *rest: velocity)


def _refuse_skip(report):
    strict = os.environ.get("ROBUSTCOORD_NO_SKIP") == "1"
    excused = {"ros2_command", "needs_messages"} & set(getattr(report, "keywords", ()))
    if strict and report.skipped and not excused:
        report.outcome = "failed"
        report.longrepr = f"skipped under ROBUSTCOORD_NO_SKIP=1: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))
