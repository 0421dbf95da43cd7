"""A plant that exists only as its model. An entry that names no back end has this one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from robustcoord_ros.backends.interface import SIMULATED_PLANT, BackendSetup, Entry, Launch, Nodes
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.reading.syntax.call_text import as_parameters
from robustcoord_ros.reading.syntax.field import Field


class SimulatedSetup(BackendSetup):
    name = "simulated"
    key = ""
    node = SIMULATED_PLANT
    can_lockstep = True

    @classmethod
    def read(cls, entry: Field, machine: Machine, folder: Path | None, tracking: bool) -> Entry:
        return Entry(None, machine)

    def topics(self) -> list[str]:
        return ["truth"] if self.agent.truth.backlash else super().topics()

    def nodes(self, launch: Launch) -> Nodes:
        own = {"x0": self.agent.x0.tolist(), "lockstep": launch.lockstep, "bench": False}
        entry = self.agent.truth_entry()
        truth = as_parameters({"truth": entry})
        if entry and (function := self.agent.truth.function):
            # As a plug-in it is also named on the command line, which lets the node import it.
            del entry["function"]
            truth = {"truth": replace(function, options=entry)}
        return {self.node: launch.plant | own | truth}
