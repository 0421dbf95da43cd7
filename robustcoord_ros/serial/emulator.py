"""An emulated board on a pseudo-terminal: `python -m robustcoord_ros.link.emulator CONFIG.json`.

docs/guide/hardware.md lists the keys of the file.
"""

from __future__ import annotations

import json
import signal
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from robustcoord_ros.errors import InputError
from robustcoord_ros.reading.scenario.actuator import read_actuator
from robustcoord_ros.reading.scenario.machine import read_sensor
from robustcoord_ros.reading.scenario.plant import KEYS as PLANT_KEYS
from robustcoord_ros.reading.scenario.plant import read_plant
from robustcoord_ros.reading.scenario.truth import read_truth
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.serial import budget, messages
from robustcoord_ros.serial.board import Board
from robustcoord_ros.serial.emulated_plant import EmulatedPlant
from robustcoord_ros.serial.pseudo_terminal import PseudoTerminal
from robustcoord_ros.serial.values import MODES

_KEYS = ("link", "agent", "mode", "x0", "actuator", "sensor", "period", "baud", "truth")
_LONGEST_WAIT = 0.05  # seconds; bounds the time taken to notice a signal
_LINGER = 1.5


class Emulator:
    """The firmware's logic, a serial cable and a plant, in real time."""

    def __init__(self, config: dict[str, Any], source: str = "") -> None:
        field = Field(config, source=source).only(*_KEYS, *PLANT_KEYS)
        model = {key: field[key].value for key in PLANT_KEYS}
        load = Field({"load": model.pop("load")}, source=source)  # which has a sign here
        plant = read_plant(Field(model, source=source))
        truth = read_truth(field["truth"], plant, load, Path(source).parent)
        x0 = None
        if field["mode"].choice(MODES, "state") == "state":
            x0 = field["x0"].vector(plant.n) if field["x0"] else plant.rest
        agent = field["agent"].integer(1, least=1, most=messages.MAX_AGENT)
        actuator = read_actuator(field["actuator"], plant)
        sensor = read_sensor(field["sensor"], plant)
        self.plant = EmulatedPlant(plant, truth, actuator, x0, sensor, agent)
        self.baud = field["baud"].integer(115200, least=1)
        # The host sets the real period. This one only lets an impossible rate fail early.
        budget.check_rate(self.plant.n, plant.m, field["period"].positive(60.0), self.baud)
        self.identity = messages.Identity(
            messages.VERSION, agent, self.plant.n, plant.m, messages.MEASURES_APPLIED
        )
        self.reset()
        self.cable = PseudoTerminal(Path(field["link"].text()), self.baud)

    def reset(self) -> None:
        """Boot the board. The plant goes on as it was."""
        self._booted = time.monotonic()
        self.board = Board(self.identity, self.apply, self.sense, self.send, 0)

    def clock(self) -> int:
        """Return the board's time, in microseconds."""
        return int((time.monotonic() - self._booted) * 1e6)

    def step(self) -> None:
        """Wait for the next thing that is due, and do it."""
        wait = min(self.board.idle_time(self.clock()) * 1e-6, _LONGEST_WAIT)
        self.hear(self.cable.exchange(wait))
        self.board.poll(self.clock())
        self.plant.keep_up(time.monotonic())

    def hear(self, data: bytes) -> None:
        self.board.receive(data, self.clock())
        if self.board.driving:
            self.plant.release(time.monotonic())

    def apply(self, u: Sequence[float]) -> None:
        self.plant.apply(u, time.monotonic())

    def sense(self) -> Sequence[float]:
        return self.plant.sense(time.monotonic())

    def send(self, frame: bytes) -> None:
        self.cable.send(frame)


def main(arguments: Sequence[str]) -> int:
    """Run until SIGINT or SIGTERM."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: signals.append(received))
    try:
        if len(arguments) != 1:
            raise InputError("usage: python -m robustcoord_ros.link.emulator CONFIG.json")
        try:
            config = json.loads(Path(arguments[0]).read_bytes())
        except (OSError, ValueError, RecursionError) as error:
            raise InputError(f"{arguments[0]}: cannot be read as JSON: {error}") from None
        _serve(Emulator(config, arguments[0]), signals)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


def _serve(emulator: Emulator, signals: list[int]) -> None:
    try:
        while not signals:
            emulator.step()
        # A bridge that got the same signal should end with a zero command, not with a lost port.
        deadline = time.monotonic() + _LINGER
        while emulator.cable.host_present and time.monotonic() < deadline:
            emulator.step()
    finally:
        emulator.cable.close()
