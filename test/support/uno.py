"""The example sketches' real AVR binaries, running under simavr behind a pseudo-terminal."""

import contextlib
import functools
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest
from support.boards import PLANT, until
from support.wire import FIRMWARE

EXAMPLE = FIRMWARE / "RobustCoord" / "examples" / "Agent" / "Agent.ino"
MOTOR = FIRMWARE / "RobustCoord" / "examples" / "Motor" / "Motor.ino"


def build(folder: Path, sketch: Path = EXAMPLE) -> Path:
    """Build a sketch and the rigs into `folder`, or skip the test if the tools are absent."""
    needs = {
        "make": shutil.which("make"),
        "gcc-avr": shutil.which("avr-g++"),
        "arduino-core-avr": Path("/usr/share/arduino/hardware/arduino/avr/cores").is_dir(),
        "libsimavr-dev": Path("/usr/include/simavr/sim_avr.h").is_file(),
        "libelf-dev": Path("/usr/include/libelf.h").is_file(),
    }
    if missing := [package for package, found in needs.items() if not found]:
        pytest.skip(f"needs the Debian packages {', '.join(missing)}")
    shutil.copytree(_shared_parts().name, folder, dirs_exist_ok=True)
    _make(folder, f"SKETCH={sketch}", "uno")
    return folder


@functools.cache
def _shared_parts() -> tempfile.TemporaryDirectory:
    """The Arduino core and the rigs, which are the same for every sketch."""
    folder = tempfile.TemporaryDirectory()
    _make(folder.name, "uno", "rig", "motor_rig")
    return folder


def _make(folder: Path | str, *arguments: str) -> None:
    """At a low priority, since a real-time test may be running on the other core."""
    command = ["nice", "make", "-s", "-j2", "-C", FIRMWARE, f"BUILD={folder}", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr


class Uno:
    """What the rig saw on the chip's pins."""

    def __init__(self, log: Path) -> None:
        self._log = log

    def changes(self) -> list[list[float]]:
        """Return [simulated time, u1, u2, x1, x2] for each change of the outputs."""
        lines = self._log.read_text().split("\n")[:-1]
        return [list(map(float, line.split())) for line in lines if line[:1].isdigit()]

    def changes_if_off(self) -> list[list[float]]:
        """Empty unless the last change left both outputs at zero. It reads the log only once."""
        changes = self.changes()
        return changes if changes and not any(changes[-1][1:3]) else []

    def output(self) -> list[float]:
        return ([[0.0] * 5, *self.changes()])[-1][1:3]


@contextlib.contextmanager
def running(folder: Path, link: Path, gain: float = 0.8, x0=(2, 1)) -> Iterator[Uno]:
    """Run what `build` made, wired to the paper's plant."""
    numbers = [gain, *(v for name in ("A", "B0") for row in PLANT[name] for v in row), *x0]
    command = [folder / "rig", folder / "sketch.elf", link, *map(str, numbers)]
    with serving(command, link) as log:
        yield Uno(log)


class Shaft:
    """The lines "TIME VOLTS ANGLE" of a simulated motor: the truth, which no board reports."""

    def __init__(self, log: Path) -> None:
        self._log = log

    def history(self) -> np.ndarray:
        return np.array(Uno(self._log).changes()).reshape(-1, 3)

    def at_rest(self) -> float:
        """Wait for 0.2 s with no voltage and no motion, and return the angle."""
        start = len(self.history())

        def still():
            _, volts, angle = self.history()[start:][-40:].T
            return len(angle) == 40 and not volts.any() and np.ptp(angle) < 1e-4

        until(still, "the motor to rest", 60)
        return self.history()[-1, 2]


@contextlib.contextmanager
def running_motor(folder: Path, link: Path, sign: int = 1, options: str = "") -> Iterator[Shaft]:
    """Run what `build` made of the Motor sketch, wired to a DC motor with the rig's `options`."""
    command = [folder / "motor_rig", folder / "sketch.elf", link, str(sign), *options.split()]
    with serving(command, link) as log:
        yield Shaft(log)


@contextlib.contextmanager
def serving(command: list, link: Path) -> Iterator[Path]:
    """Run a rig that makes `link`, and yield the file of what it prints."""
    log = link.with_suffix(".log")
    with log.open("w") as file, subprocess.Popen(command, stdout=file) as rig:
        try:
            until(link.exists, "the rig's port", 60)
            yield log
        finally:
            rig.terminate()
    assert rig.returncode == 0
