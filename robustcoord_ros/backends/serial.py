"""A board on a serial port. On a bench it has only an actuator, and the plant is simulated."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

from robustcoord_ros import plugins
from robustcoord_ros.backends.interface import SIMULATED_PLANT, BackendSetup, Entry, Launch, Nodes
from robustcoord_ros.backends.simulated import SimulatedSetup
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.agent import Hardware
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, text, whole

_KEYS = {
    "port": text("The serial port, or `emulated`.", "device"),
    "baud": whole("Bits per second.", "baud_rate", least=300, most=20_000_000, default=115200),
    "mode": Key(
        "Whether the board reads a sensor, or is an actuator only.",
        words="state actuator",
        default="state",
    ),
}


class SerialSetup(BackendSetup):
    name = "serial"
    key = "hardware"
    keys = Key("A board on a serial port.", keys=_KEYS, holds=Hardware, required="port")
    node = "hardware_bridge"
    real_time = "a board"
    own_process = True  # one port must not stall another
    single_precision = True
    settings: Hardware

    @classmethod
    def read(cls, entry: Field, machine: Machine, folder: Path | None, tracking: bool) -> Entry:
        return Entry(cls.keys.build(entry[cls.key]), machine)

    @property
    def measuring_node(self) -> str:
        return SIMULATED_PLANT if self.settings.mode == "actuator" else self.node

    @property
    def follows_truth(self) -> bool:
        return self.settings.emulated or not self.physical

    @property
    def simulated(self) -> bool:
        return self.settings.emulated

    @property
    def port(self) -> str | None:
        return None if self.simulated else self.settings.port

    def topics(self) -> list[str]:
        return [] if self.physical else ["applied", *SimulatedSetup(self.agent).topics()]

    def nodes(self, launch: Launch) -> Nodes:
        from robustcoord_ros.serial.budget import check_rate

        board = self.settings
        readings = self.agent.machine.readings if self.physical else 0
        try:
            check_rate(readings, self.agent.plant.m, launch.timing["period"], board.baud)
        except InputError as error:
            raise InputError(f"agents[{launch.number}].hardware: {error}") from None
        nodes = {}
        if not self.physical:
            nodes = SimulatedSetup(self.agent).nodes(launch)
            nodes[SIMULATED_PLANT]["bench"] = True
        port = _link(launch.folder, launch.number) if board.emulated else board.port
        own = {"port": port, "last_readings": launch.file("readings")}
        return nodes | {self.node: launch.plant | asdict(board) | own}


def emulated_board(scenario: Scenario, number: int, folder: Path) -> dict[str, Any] | None:
    """The configuration of `serial.emulator`, if this agent's port is `emulated`."""
    agent = scenario.agents[number - 1]
    if agent.hardware is None or not agent.hardware.emulated:
        return None
    if agent.truth.function:  # the emulator imports what its file names
        plugins.require_trust(agent.truth.function)
    return {
        "link": _link(folder, number),
        "agent": number,
        "mode": agent.hardware.mode,
        "baud": agent.hardware.baud,
        **agent.plant.to_dict(),
        "truth": agent.truth_entry(),
        "sensor": agent.machine.sensor.to_dict(),
        "x0": agent.x0.tolist(),
        "actuator": agent.actuator.spec,
        "period": agent.period or scenario.period,
    }


def _link(folder: Path, number: int) -> str:
    return str(folder / f"board_{number}")
