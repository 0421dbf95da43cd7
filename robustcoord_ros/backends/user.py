"""A user's subclass of `Backend`. Only the process that drives the machine imports it."""

from __future__ import annotations

from pathlib import Path

from robustcoord_ros import plugins
from robustcoord_ros.backends.interface import BackendSetup, Entry, Launch, Nodes
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.plugin import Plugin
from robustcoord_ros.reading.scenario.plugin import read_plugin
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key


class UserSetup(BackendSetup):
    name = ""
    key = "backend"
    keys = Key("A back end by name, or as FILE.py:CLASS or package.module:CLASS.", form="plugin")
    node = "backend_bridge"
    real_time = "a back end in Python"
    own_process = True
    settings: Plugin

    @classmethod
    def read(cls, entry: Field, machine: Machine, folder: Path | None, tracking: bool) -> Entry:
        return Entry(read_plugin(entry[cls.key], (), folder), machine)

    def nodes(self, launch: Launch) -> Nodes:
        plugin = self.settings
        where = plugin.name.rpartition(":")[0]
        plugins.require_trust(plugin)
        if where.endswith(".py") and not Path(where).is_file():
            raise InputError(f"{plugin.place}: {where}: no such file")
        return {self.node: launch.device | {"backend": plugin}}
