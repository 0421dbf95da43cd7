"""Each fault in a real fleet, on a board that measures x and on a bench at once.

Each must be named, zero the outputs, leave the integrators alone, and end in convergence.
"""

import contextlib
import os
import shutil
import termios

import pytest
import serial
from support.boards import FaultyBoard
from support.fleet import domain_environment, wait_until
from support.freezing import freeze
from support.hil import OPTIMUM, running, three_agents
from support.scenarios import CONSTANT, cli

BOTH = (1, 2)


@contextlib.contextmanager
def new_rig(folder):
    """Both boards reset when their port opens, are deaf for 2 s, and print garbage as they boot."""
    prefix = []
    if os.geteuid() == 0:  # root must be refused a port too
        setpriv = shutil.which("setpriv") or pytest.skip("needs setpriv, from util-linux")
        prefix = [setpriv, "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    a, b = folder / "a", folder / "b"
    data = three_agents({"port": str(a)}, {"port": str(b), "mode": "actuator"})
    common = {"actuator": CONSTANT, "boot_time": 2.0, "boot_text": True}
    with (
        FaultyBoard(a, agent=1, x0=[2, 1], **common) as one,
        FaultyBoard(b, agent=2, mode="actuator", **common) as two,
        running(folder, data, prefix=prefix) as loop,
    ):
        loop.converge()
        loop.first_boots, loop.first_events = (one.boots, two.boots), list(loop.watcher.events)
        one.boot_time = two.boot_time = 0.0
        yield loop, (one, two)


@pytest.fixture(scope="module")
def spare():
    """Holds the rig from one test to the next, with the stack that ends it."""
    held = []
    yield held
    for stack, (loop, _) in held:
        with stack:
            loop.fleet.end()


@pytest.fixture
def rig(spare, request, tmp_path):
    """Only a test that passes hands its rig on. After a failure the next test gets a new one."""
    with contextlib.ExitStack() as stack:
        if spare:
            handed, parts = spare.pop()
            stack.enter_context(handed)
        else:
            parts = stack.enter_context(new_rig(tmp_path))
        parts[0].begin()
        failures = request.session.testsfailed
        yield parts
        if request.session.testsfailed == failures:
            spare.append((stack.pop_all(), parts))


@pytest.fixture
def loop(rig):
    return rig[0]


@pytest.fixture
def boards(rig):
    return rig[1]


@contextlib.contextmanager
def changed(target, name, value):
    before = getattr(target, name)
    setattr(target, name, value)
    try:
        yield
    finally:
        setattr(target, name, before)


@contextlib.contextmanager
def heavy_noise(board):
    with changed(board, "noise", 0.5):
        yield "no valid frame", "cable"


@contextlib.contextmanager
def unplugged(board):
    board.unplug()
    yield "went away", "Plug it back in"
    board.plug()


@contextlib.contextmanager
def missing_port(board):
    with unplugged(board):
        yield "no such port", "list_ports"


@contextlib.contextmanager
def other_device_first(board, prepare):
    """The board comes back, but `prepare` has the device before the bridge can find it."""
    link = board.cable.link
    board.unplug()
    board.plug(link.with_suffix(".hidden"))
    prepared = prepare(board.cable.device)
    board.cable.link = board.cable.link.rename(link)
    yield prepared


@contextlib.contextmanager
def busy_port(board):
    with other_device_first(board, lambda device: serial.Serial(device, exclusive=True)) as monitor:
        yield "in use", "serial monitor"
        monitor.close()


@contextlib.contextmanager
def forbidden_port(board):
    with other_device_first(board, lambda device: os.chmod(device, 0)):
        yield "permission denied", "usermod"
        os.chmod(board.cable.device, 0o600)


@contextlib.contextmanager
def wrong_baud_rate(board):
    with changed(board.cable, "speed", termios.B9600):
        yield "no valid frame", "baud rate is 115200"


@contextlib.contextmanager
def nan_from_a_sensor(board):
    with changed(board, "broken_sensor", True):
        yield "[0] is nan", "wiring"


@contextlib.contextmanager
def board_stops_reading(board):
    with changed(board.cable, "reading", False):
        yield "takes no commands", "RX"


@contextlib.contextmanager
def writes_would_block(board):
    other = os.open(board.cable.device, os.O_RDWR | os.O_NOCTTY)
    termios.tcflow(other, termios.TCOOFF)
    yield "stopped reading", "poll()"
    termios.tcflow(other, termios.TCOON)
    os.close(other)


def are_safe(loop, boards):
    loop.holds(*BOTH)
    assert not any(board.driving for board in boards)


def test_slow_noisy_boot_is_waited_out(rig):
    loop, _ = rig
    assert loop.first_boots == (1, 1)
    assert {event.agent for event in loop.first_events if event.kind == "started"} == {1, 2, 3}


@pytest.mark.parametrize(
    "fault",
    [
        heavy_noise,
        missing_port,
        busy_port,
        forbidden_port,
        wrong_baud_rate,
        nan_from_a_sensor,
        board_stops_reading,
        writes_would_block,
    ],
)
def test_fault(loop, boards, fault):
    with fault(boards[0]) as words, fault(boards[1]):
        for agent in BOTH:
            loop.reports(agent, *words)
        are_safe(loop, boards)
    loop.recovers(*BOTH)
    assert all(loop.watcher.saw("hardware_ok", agent) for agent in BOTH)


def test_unplugged_board_shows_in_diagnostics_and_the_rest_carry_on(loop, boards):
    with unplugged(boards[0]) as words:
        loop.reports(1, *words)
        loop.holds(1)
        health = loop.watcher.diagnostics
        wait_until(lambda: "Plug" in health["/agent_1/hardware_bridge"]["message"], "diagnostics")
        assert health["/agent_1/hardware_bridge"]["level"] == b"\x02"
        loop.watcher.converge([-0.625, 0.375], 0.03, agents=(2, 3), steps=10)
    loop.recovers(1)


def test_reboot_mid_run(loop, boards):
    for board in boards:
        board.reboot(deaf=1.5)
    for agent in BOTH:
        loop.reports(agent, "rebooted", "power supply")
    loop.recovers(*BOTH)


def test_swapped_boards(loop, boards):
    def replug(links):
        for board in boards:
            board.unplug()
        for board, link in zip(boards, links, strict=True):
            board.plug(link)

    links = [board.cable.link for board in boards]
    replug(links[::-1])
    loop.reports(1, "is agent 2, not agent 1", "Swap the cables")
    loop.reports(2, "is agent 1, not agent 2")
    are_safe(loop, boards)
    replug(links)
    loop.recovers(*BOTH)


def test_light_noise_is_counted_and_ridden_out(loop, boards):
    health = loop.watcher.diagnostics
    errors = int(health["/agent_1/hardware_bridge"]["link_errors"])
    with changed(boards[0], "noise", 0.003), changed(boards[1], "noise", 0.003):
        wait_until(lambda: int(health["/agent_1/hardware_bridge"]["link_errors"]) > errors + 15, "")
        assert "being damaged" in health["/agent_1/hardware_bridge"]["message"]
        loop.watcher.converge(OPTIMUM, 0.03)


@pytest.mark.parametrize("node", ["agent_controller", "hardware_bridge"])
def test_killed_node_leaves_zero_outputs_until_it_is_back(loop, boards, node):
    for agent in BOTH:
        freeze(loop.fleet.child(f"{node}_{agent}"))  # or its restart could beat the watchdog
    wait_until(lambda: not any(board.driving for board in boards), "zero outputs", 10)
    for agent in BOTH:
        loop.fleet.child(f"{node}_{agent}").kill()
    wait_until(lambda: all(board.driving for board in boards), "the restart")
    loop.recovers(*BOTH if node == "hardware_bridge" else ())


def test_bench_follows_a_restarted_plant_sim(loop, boards):
    simulator = loop.fleet.child("plant_sim_2")
    freeze(simulator)
    wait_until(lambda: not boards[1].driving, "zero outputs", 10)
    simulator.kill()
    wait_until(lambda: boards[1].driving, "the restart")
    loop.converge()


def test_fleet_stop_reaches_the_boards(loop, boards):
    environment = domain_environment(loop.fleet.domain)
    assert cli("stop", env=environment).returncode == 0
    are_safe(loop, boards)
    assert cli("resume", env=environment).returncode == 0
    loop.recovers(*BOTH)
