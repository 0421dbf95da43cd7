"""Which columns of a log hold the time, the input and the output, by their names."""

from __future__ import annotations

import re
from collections.abc import Sequence

from robustcoord_ros.reading.files.table import words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# A name that starts with one of these goes before a name that only contains a known word.
_FIRST = {
    "time": _set("t time timestamp stamp seconds millis micros"),
    "input": _set("u input command commanded voltage pwm duty"),
    "output": _set("y output angle position speed temperature"),
}
_COMMAND = _set("cmd command commanded commands")
_HEAT = _set("temperature temp degc celsius kelvin heater")
_RATE = _set("speed velocity vel rpm omega")
_ANGLE = _set("angle position pos theta encoder enc counts ticks deg degrees rad yaw heading")
_KNOWN = {
    "time": _FIRST["time"] | _set("elapsed datetime epoch sec secs ms us ns"),
    "input": _FIRST["input"] | _COMMAND | _set("volt volts heater q effort torque throttle mv"),
    "output": _FIRST["output"] | _RATE | _ANGLE | (_HEAT - {"heater"}) | _set("measured pv"),
}
_WANTED = _set("setpoint set sp target ref reference desired des goal demand wanted requested soll")
_ERROR = _set("error err")
_ASIDE = _set("ambient amb room battery supply limit max min")


def name_words(name: str) -> list[str]:
    """`timeMs` has two words, as `time_ms` has, and so has `Q1`."""
    gaps = r"(?<=[a-z]{2})(?=[A-Z])|(?<=\b[tuy])(?=[A-Z])|(?<=[A-Za-z])(?=\d)"
    return words(re.sub(gaps, " ", name))


def is_setpoint(name: str) -> bool:
    found = name_words(name)
    return bool(_WANTED.intersection(found)) or "setpoint" in "".join(found)


def is_temperature(name: str) -> bool:
    found = name_words(name)
    return bool(_HEAT.intersection(found) or re.search("°[CF]", name)) or found[0] == "t"


def is_rate(name: str) -> bool:
    return bool(_RATE.intersection(name_words(name)))


def is_motion(name: str) -> bool:
    return bool((_RATE | _ANGLE).intersection(name_words(name))) and not is_temperature(name)


def channel(name: str) -> str:
    """The number that `Heater 2 (%)` and `T2` share, or nothing."""
    return next((word for word in name_words(name) if word.isdigit()), "")


def candidates(role: str, names: Sequence[str]) -> list[int]:
    """The columns whose names suit a role. `T` suits both the time and the output."""
    found = [j for j, name in enumerate(names) if role in _roles(name)]
    return [j for j in found if role == "time" or not _is_aside(names[j])] or found


def foremost(role: str, names: Sequence[str], columns: list[int]) -> list[int]:
    """Those of some candidates whose names are the plainest for a role."""
    for split in words, name_words:
        if found := [j for j in columns if split(names[j])[0] in _FIRST[role]]:
            return found
    return columns


def _is_aside(name: str) -> bool:
    """Whether a name is like `ambient temperature`, which is taken only if there is no other."""
    return bool(_ASIDE.intersection(name_words(re.sub(r"[(\[].*|/min", "", name))))


def _roles(name: str) -> set[str]:
    found = name_words(name)
    known = [role for word in found for role in _KNOWN if word in _KNOWN[role]]
    known = known or [role for role in _FIRST if words(name)[0] in _FIRST[role]]
    if re.match(r"[Tt][ _]?\d", name) or (found[0] == "t" and known[1:2] == ["output"]):
        roles = {"output"}  # `T1`, or `T (degC)`
    elif found[0] == "t" and name.startswith("T"):
        roles = {"time", "output"}
    elif "stamp" in found or known[:1] == ["time"]:
        roles = {"time"}
    elif _COMMAND.intersection(found):
        roles = {"input"}
    elif "heater" in found and "output" in known and found[-1] != "output":
        roles = {"output"}  # the heater's temperature
    else:
        roles = set(known[:1])
    return roles - {"output"} if is_setpoint(name) or _ERROR.intersection(found) else roles
