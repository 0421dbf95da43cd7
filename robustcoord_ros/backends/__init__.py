"""What stands behind an agent's controller: a simulated plant, or one kind of machine."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from robustcoord_ros.backends import joint, robot, serial, simulated, user
from robustcoord_ros.backends.interface import BackendSetup
from robustcoord_ros.model.agent import Agent
from robustcoord_ros.reading.scenario.plugin import read_plugin
from robustcoord_ros.reading.syntax.document import like
from robustcoord_ros.reading.syntax.field import Field

BACKENDS: tuple[type[BackendSetup], ...] = (
    simulated.SimulatedSetup,
    serial.SerialSetup,
    robot.RobotSetup,
    joint.JointSetup,
    user.UserSetup,
)
PLANT_NODES = frozenset(backend.node for backend in BACKENDS)
_BY_KEY = {backend.key: backend for backend in BACKENDS}
_BY_NAME = {backend.name: backend for backend in BACKENDS if backend.name}
BACKEND_KEYS = {backend.key: backend.keys for backend in BACKENDS if backend.key}
BACKEND_KEYS["backend"] = replace(BACKEND_KEYS["backend"], words=" ".join(_BY_NAME))


def backend_of(agent: Agent) -> BackendSetup:
    return _BY_KEY[agent.backend.key](agent)


def choose_backend(entry: Field) -> type[BackendSetup]:
    """An entry with no back end's key is simulated."""
    given = [key for key in BACKEND_KEYS if entry[key]]
    if len(given) > 1:
        raise entry.error(f"has both `{given[0]}` and `{given[1]}`; an agent has one back end")
    return _BY_KEY[given[0] if given else ""]


def under_own_key(entry: Field) -> Field:
    """The entry with `backend: {type: NAME, ...}` as the key of that shipped back end."""
    entry.filled("joint", "backend")
    named = entry["backend"]
    if not named:
        return entry
    choose_backend(entry)
    backend = _BY_NAME.get(read_plugin(named, _BY_NAME, None).name)
    if backend is None:
        return entry
    given = named.value if isinstance(named.value, dict) else {}
    options = like(given, {key: value for key, value in given.items() if key != "type"})
    if options and not backend.key:
        raise named.error(f"{backend.name} takes no options")
    others = {key: value for key, value in entry.value.items() if key != "backend"}
    own = {backend.key: options} if backend.key else {}
    return replace(entry, value=like(entry.value, others | own))


def check_exclusive(entries: Sequence[Field], agents: Sequence[Agent]) -> None:
    """Refuse two agents that would drive or read the same thing."""
    owners: dict[str, int] = {}
    for number, (entry, agent) in enumerate(zip(entries, agents, strict=True), 1):
        for thing, remedy in backend_of(agent).exclusive(f"/agent_{number}").items():
            if owners.setdefault(thing, number) != number:
                message = f"{thing} is already agent {owners[thing]}'s; {remedy}"
                raise entry[agent.backend.key].error(message)
