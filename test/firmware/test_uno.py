"""The example sketch, compiled for an Uno and run under simavr. Times are the chip's own."""

import itertools
import subprocess

import pytest
from support import uno
from support.boards import until

from robustcoord_ros.serial.connection import Connection
from robustcoord_ros.serial.values import Settings


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return uno.build(tmp_path_factory.mktemp("uno"))


def settings(link, timeout=0.5):
    return Settings(str(link), 115200, 0.01, timeout, agent=1, n=2, m=2)


@pytest.mark.slow
def test_sketch_fits_an_uno_with_room_to_spare_and_has_no_heap(built):
    sizes = subprocess.check_output(["avr-size", built / "sketch.elf"], text=True)
    text, data, bss = map(int, sizes.splitlines()[1].split()[:3])
    assert text + data < 32256 / 2
    assert data + bss < 2048 / 2
    assert "malloc" not in subprocess.check_output(["avr-nm", built / "sketch.elf"], text=True)


@pytest.mark.realtime
def test_pins_sensors_rate_and_watchdog(built, tmp_path):
    link, readings = tmp_path / "uno", []
    with uno.running(built, link) as chip, Connection(settings(link), readings.append) as host:
        until(lambda: len(readings) > 20, "readings")
        assert readings[0].x == pytest.approx((2, 1), abs=0.01)
        steps = sorted(b.time - a.time for a, b in itertools.pairwise(readings[:21]))
        assert steps[10] == pytest.approx(10_000, abs=200)

        host.command((0.25, -0.125))  # once
        on, *_, off = until(chip.changes_if_off, "on, then off")
        assert max(change[1] for change in chip.changes()) == pytest.approx(0.25, abs=0.01)
        assert off[0] - on[0] <= 0.501
        driven = [reading for reading in readings if reading.driving]
        assert driven[-1].applied == pytest.approx((0.2, -0.1), abs=0.015)
        assert host.counters.errors == 0


@pytest.mark.realtime
def test_chip_resets_and_lets_go_of_its_pins_when_the_sketch_hangs(built, tmp_path):
    """No host command can end this input: the timeout is minutes, and loop() is stuck."""
    hook = "void readSensors(float x[], float applied[]) {\n"
    sketch = tmp_path / "Hangs.ino"
    sketch.write_text(uno.EXAMPLE.read_text().replace(hook, hook + "while (OCR1A) continue;\n"))
    assert "OCR1A" in sketch.read_text()
    link, faults = tmp_path / "uno", []
    with (
        uno.running(uno.build(tmp_path / "build", sketch), link) as chip,
        Connection(settings(link, timeout=300), lambda _: None, faults.append) as host,
    ):
        until(lambda: faults == [None], "the link")
        host.command((1.0, 0.0))
        on, off = until(chip.changes_if_off, "on, then off")
        assert off[0] - on[0] < 0.3
        until(lambda: len(faults) == 3, "the board to come back")
        assert (faults[1].kind, faults[2]) == ("rebooted", None)
