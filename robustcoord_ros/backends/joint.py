"""Joints of a ros2_control machine, behind a state broadcaster and a forward command controller."""

from __future__ import annotations

import posixpath
from dataclasses import dataclass
from pathlib import Path

from robustcoord_ros.backends.interface import BackendSetup, Entry, Launch, Nodes
from robustcoord_ros.model.entry import written
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.reading.scenario.shared_keys import topic_name
from robustcoord_ros.reading.syntax.call_text import to_call
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, text


@dataclass(frozen=True)
class Joints:
    names: tuple[str, ...]
    states: str
    commands: str


def _names(field: Field) -> tuple[str, ...]:
    names = tuple(item.text() for item in field.items_or_self())
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise field.error(f"names {twice} twice")
    return names


_KEYS = {
    "names": Key(
        "The joints, in the order of the controller's parameter `joints`.",
        form="texts",
        check=_names,
    ),
    "states": text(
        "The topic of their JointState messages.",
        check=topic_name("/joint_states"),
        default="/joint_states",
    ),
    "commands": text(
        "The topic of a velocity or effort controller's commands.",
        check=topic_name("/velocity_controller/commands"),
    ),
}
_JOINT = Key("Joints under ros2_control.", keys=_KEYS, holds=Joints, required="names commands")


def read_joints(field: Field, machine: Machine) -> Joints:
    joints: Joints = _JOINT.build(field)
    if not len(joints.names) == machine.plant.m == machine.readings:
        raise field["names"].error(
            f"has size {len(joints.names)}, the input has size {machine.plant.m} and the reading "
            f"has size {machine.readings}; each joint is one column of B0, and its position is one "
            "row of sensor.matrix, which is C by default"
        )
    if joints.states == joints.commands:
        raise field["commands"].error("is the topic of the states; give the controller's own")
    return joints


class JointSetup(BackendSetup):
    name = "joint"
    key = "joint"
    keys = _JOINT
    node = "joint_adapter"
    own_process = True  # one machine's last zeros must not wait for another's
    settings: Joints

    @classmethod
    def read(cls, entry: Field, machine: Machine, folder: Path | None, tracking: bool) -> Entry:
        return Entry(read_joints(entry[cls.key], machine), machine)

    @property
    def on_topics(self) -> bool:
        return True

    def exclusive(self, namespace: str) -> dict[str, str]:
        joints = self.settings
        states = posixpath.join(namespace, joints.states)
        commands = posixpath.join(namespace, joints.commands)
        own = {f"{name} on {states}": "give each joint to one agent" for name in joints.names}
        remedy = "a command sets all of a controller's joints, so give each agent a controller"
        return {commands: remedy} | own

    def nodes(self, launch: Launch) -> Nodes:
        return {self.node: launch.device | {"joint": to_call(written(self.settings))}}
