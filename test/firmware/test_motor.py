"""The Motor sketch under simavr, with an encoder's edges on its pins."""

import math
import subprocess

import numpy as np
import pytest
from support import uno
from support.boards import until

from robustcoord_ros.serial.connection import Connection
from robustcoord_ros.serial.values import Settings

pytestmark = pytest.mark.realtime


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return uno.build(tmp_path_factory.mktemp("motor"), uno.MOTOR)


@pytest.mark.parametrize(("volts", "supplied"), [(3.0, 3.0), (-50.0, -12.0)])
def test_counts_every_edge_and_lets_go_when_commands_cease(built, tmp_path, volts, supplied):
    link, readings = tmp_path / "uno", []
    settings = Settings(str(link), 115200, 0.02, 0.5, agent=1, n=1, m=1)
    with (
        uno.running_motor(built, link, options="--fast") as shaft,
        Connection(settings, readings.append) as host,
    ):
        until(lambda: host.command((volts,)) or (readings and abs(readings[-1].x[0]) > 60), "turns")
        angle, count = shaft.at_rest(), len(readings)
        until(lambda: len(readings) > count + 1, "a reading at rest")
    assert readings[0].x == (0,) and angle * volts > 0
    assert readings[-1].x[0] == pytest.approx(angle, abs=math.pi / 2048 + 1e-4)
    assert max(shaft.history()[:, 1], key=abs) == pytest.approx(supplied, abs=0.03)


def test_geared_motor_sticks_and_has_its_speed_and_play(built, tmp_path):
    link, readings = tmp_path / "uno", []
    settings = Settings(str(link), 115200, 0.02, 0.5, agent=1, n=1, m=1)
    with uno.running_motor(built, link) as shaft, Connection(settings, readings.append) as host:

        def hold(volts, lines):
            def seen():
                host.command((volts,))
                history = shaft.history()
                held = history[abs(history[:, 1] - volts) < 0.03]
                return len(held) >= lines and (held,)

            return until(seen, f"{volts} V")[0]

        assert not hold(0.7, 20)[:, 2].any()  # above the sliding friction
        time, _, angle = hold(12.0, 100).T
        rest, count = shaft.at_rest(), len(readings)
        until(lambda: len(readings) > count + 1, "a reading at rest")
    assert (np.diff(angle) / np.diff(time)).max() * 30 / math.pi == pytest.approx(330, rel=0.03)
    # The load is braked through the teeth, so it stops ahead of the encoder.
    assert rest - readings[-1].x[0] == pytest.approx(math.radians(1), abs=0.003)


def test_load_lifts_the_arm_until_its_weight_and_friction_hold_it(built, tmp_path):
    with uno.running_motor(built, tmp_path / "uno", options="--load -4 --arm 11") as shaft:
        angle = shaft.at_rest()
    assert 11 * math.sin(angle) == pytest.approx(-4, abs=0.8)


@pytest.mark.parametrize("options", ["2", "--load", "--arm much", "--load 13", "--slow"])
def test_rig_refuses_bad_options(built, tmp_path, options):
    command = [built / "motor_rig", built / "sketch.elf", tmp_path / "uno", *options.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert done.returncode == 2 and done.stderr.startswith("usage")


def test_missed_edge_keeps_the_motor_off(tmp_path):
    """This sketch is deaf to the encoder for a while at each sample."""
    hook, sketch = "{ counted = count; }", tmp_path / "Deaf.ino"
    deaf = "{ counted = count; delayMicroseconds(300); }"
    sketch.write_text(uno.MOTOR.read_text().replace(hook, deaf))
    link = tmp_path / "uno"
    settings = Settings(str(link), 115200, 0.02, 0.5, agent=1, n=1, m=1)
    with (
        uno.running_motor(uno.build(tmp_path / "build", sketch), link, options="--fast") as shaft,
        Connection(settings, lambda _: None) as host,
    ):

        def refused():
            host.command((6.0,))
            return host.fault and host.fault.kind == "sensor"

        until(refused, "a missed edge")
        assert shaft.at_rest() > 0
        until(refused, "the fault to last")
