"""Whether ROS is here, and the variables that its processes need."""

from __future__ import annotations

import importlib.util
import os
import platform
import sys
from importlib import metadata
from pathlib import Path

from robustcoord_ros.errors import InputError

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
DISCOVERY = ("localhost", "subnet")
MAX_PROCESSES = 120  # a DDS domain has ports for no more on one host
_OWN_SETTINGS = (RANGE, "ROS_LOCALHOST_ONLY", "ROS_DISCOVERY_SERVER")
_MIDDLEWARE = "RMW_IMPLEMENTATION"
_DISTRIBUTIONS = {7: "Jazzy", 9: "Kilted"}  # of the wheels, by rclpy's major version
_PROFILES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
# Fast DDS forgets a process that it has not heard for 20 s. If only one of two processes forgets
# the other, they may never connect again. Version 3.2 can also deadlock if it checks one process's
# lease while another leaves. The nodes have timeouts of their own, so the lease is made long.
_LONG_LEASE = "<leaseDuration><sec>600</sec></leaseDuration>\n"
# A process that comes up can miss the one answer of an earlier process, and then waits for its next
# announcement. By default that takes 3 s, so the first ones are spread over a fleet's start.
_FIRST_ANNOUNCEMENTS = (
    "<initialAnnouncements><count>12</count>"
    "<period><sec>0</sec><nanosec>200000000</nanosec></period></initialAnnouncements>\n"
)
# Fast DDS 3 would exchange a description of every type, which ROS does not use. That slows
# discovery. Earlier versions ignore the property.
_NO_TYPE_EXCHANGE = (
    "<propertiesPolicy><properties><property><name>fastdds.type_propagation</name>"
    "<value>disabled</value></property></properties></propertiesPolicy>\n"
)


def require_ros() -> None:
    """Raise InputError saying what is missing, if anything is."""
    # With a middleware that is not there, the import of rclpy ends the process.
    if (asked := os.environ.get(_MIDDLEWARE)) and asked != "rmw_fastrtps_cpp" and _uses_wheels():
        raise InputError(
            f"{_MIDDLEWARE} asks for {asked}, but the ROS 2 wheels from pip have only Fast DDS; "
            f"run `unset {_MIDDLEWARE}`, or install in a ROS 2 workspace, as "
            "docs/guide/install.md says"
        )
    try:
        import rclpy.node  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"this needs ROS 2, and rclpy cannot be imported ({error}). pip has ROS 2 wheels only "
            f"for Python 3.10 to 3.13 on Linux x86-64; this is Python {platform.python_version()} "
            f"on {sys.platform} {platform.machine()}. Install ROS 2 Humble or later and build with "
            "colcon, as docs/guide/install.md says. certify, verify, simulate, analyze and probe "
            "work without it"
        ) from None
    try:
        from robustcoord.msg import AgentState

        AgentState.__import_type_support__()
    except Exception as error:
        raise InputError(
            f"the robustcoord messages are not built ({error}); run `pip install .` in a virtual "
            "environment, or `colcon build` and source install/setup.bash"
        ) from None


def _uses_wheels() -> bool:
    """Whether rclpy would come from pip's wheel, and not from a sourced installation."""
    try:
        wheel = Path(str(metadata.distribution("ros-rclpy").locate_file("rclpy")))
    except metadata.PackageNotFoundError:
        return False
    spec = importlib.util.find_spec("rclpy")
    return bool(spec and spec.origin and Path(spec.origin).parent.resolve() == wheel.resolve())


def distribution_warning(added: dict[str, str]) -> str | None:
    """For those whose distribution pip has chosen, once their nodes can reach other computers."""
    if is_local(added) or not _uses_wheels():
        return None
    name = _DISTRIBUTIONS.get(_rclpy_major() or 0, "newer than Humble")
    return (
        f"this ROS 2 is {name}, and its nodes can crash those of Humble in the same domain; give "
        "every robot and computer the same distribution (see docs/guide/install.md)"
    )


def domain() -> int:
    text = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not text.isdecimal() or int(text) > 232:
        raise InputError(f"ROS_DOMAIN_ID: expected a whole number from 0 to 232, found {text!r}")
    return int(text)


def node_environment(discovery: str | None = None) -> dict[str, str]:
    """Variables to add. Discovery is local unless `discovery` or the user's settings differ."""
    domain()
    # A pool of BLAS threads only spins, for matrices this small.
    added = {"OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1")}
    if discovery:
        added[RANGE] = discovery.upper()
        if "ROS_LOCALHOST_ONLY" in os.environ:  # where it is 1, it overrides the range
            added["ROS_LOCALHOST_ONLY"] = str(int(discovery == "localhost"))
    elif not any(os.environ.get(name) for name in _OWN_SETTINGS):
        added[RANGE] = "LOCALHOST"
    if is_humble() and (os.environ | added).get(RANGE) in ("LOCALHOST", "OFF"):
        added["ROS_LOCALHOST_ONLY"] = "1"
    cyclone = os.environ.get(_MIDDLEWARE) == "rmw_cyclonedds_cpp"
    if cyclone and is_local(added) and not os.environ.get("CYCLONEDDS_URI"):
        added["CYCLONEDDS_URI"] = _cyclone_settings()
    return added


def _cyclone_settings() -> str:
    """On localhost Cyclone has room for only 9 processes on Humble, and 32 on Jazzy."""
    last = min(MAX_PROCESSES, (2**16 - _first_port()) // 2) - 1
    return (
        f"<CycloneDDS><Domain><Discovery><MaxAutoParticipantIndex>{last}"
        "</MaxAutoParticipantIndex></Discovery></Domain></CycloneDDS>"
    )


def _first_port() -> int:
    """That of a host's first process in the domain. Each process takes two."""
    return 7410 + 250 * domain()


def is_local(added: dict[str, str]) -> bool:
    """Whether discovery stays on this host, with these variables added."""
    environment = os.environ | added
    only = environment.get("ROS_LOCALHOST_ONLY") == "1"
    return only or environment.get(RANGE) in ("LOCALHOST", "OFF")


def write_dds_profile(added: dict[str, str], path: Path) -> dict[str, str]:
    """Write a Fast DDS profile to `path` if one is called for, and give the variables for it.

    The user's own profile is left in force.
    """
    local = is_local(added)
    # On one host Humble announces by multicast, which a list of peers would replace.
    if (local and is_humble()) or any(os.environ.get(name) for name in _PROFILES):
        return {}
    settings = f"<discovery_config>{_LONG_LEASE}{_FIRST_ANNOUNCEMENTS}</discovery_config>\n"
    if local:
        settings += _local_peers()
    path.write_text(
        '<profiles xmlns="http://www.eprosima.com">\n'
        '<participant profile_name="robustcoord" is_default_profile="true"><rtps><builtin>\n'
        f"{settings}</builtin>\n{_NO_TYPE_EXCHANGE}</rtps></participant></profiles>\n"
    )
    return dict.fromkeys(_profile_variables(), str(path))


def _local_peers() -> str:
    """On localhost a process announces itself only to the ports of the first 32, so later ones
    never find each other. This lists the rest."""
    ports = (_first_port() + 2 * index for index in range(32, MAX_PROCESSES))
    peers = "".join(
        f"<locator><udpv4><address>127.0.0.1</address><port>{port}</port></udpv4></locator>\n"
        for port in ports
        if port < 2**16
    )
    return (
        f"<mutation_tries>{MAX_PROCESSES}</mutation_tries>\n"
        f"<initialPeersList>\n{peers}</initialPeersList>\n"
    )


def _profile_variables() -> tuple[str, ...]:
    """Fast DDS 3, which came with rclpy 9, renamed the variable and warns of the old name."""
    return _PROFILES[:1] if (_rclpy_major() or 0) >= 9 else _PROFILES


def is_humble() -> bool:
    """Humble ignores the discovery range, which came with rclpy 4."""
    major = _rclpy_major()
    return os.environ.get("ROS_DISTRO") == "humble" if major is None else major < 4


def _rclpy_major() -> int | None:
    try:
        return int(metadata.version("rclpy").partition(".")[0])
    except metadata.PackageNotFoundError:
        return None
