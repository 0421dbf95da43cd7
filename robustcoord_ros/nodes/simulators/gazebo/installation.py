"""Where Gazebo is, and by which of the two ways it can be bridged to ROS."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import uuid
from dataclasses import dataclass
from pathlib import Path

from robustcoord_ros.errors import InputError

VARIABLE = "ROBUSTCOORD_GAZEBO"
BINDINGS = Path(__file__).with_name("bindings.py")
_INSTALL = (
    "install it with `micromamba create -p ~/gazebo -c conda-forge gz-sim gz-transport-python` "
    f"and set {VARIABLE}=~/gazebo, or on ROS 2 Jazzy or later with `sudo apt install "
    "ros-$ROS_DISTRO-ros-gz` (see docs/guide/simulators.md)"
)
# They lead to ROS's libraries, which would hide those of a conda environment.
_SEARCH_PATHS = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "LD_PRELOAD", "GZ_CONFIG_PATH")
# Gazebo would send its discovery to other hosts, or use a transport that ignores GZ_IP.
_REACHING_OUT = ("GZ_RELAY", "GZ_TRANSPORT_IMPLEMENTATION")


@dataclass(frozen=True)
class Gazebo:
    """With no `ros_gz`, which is the path of its `parameter_bridge`, the bindings are used."""

    prefix: Path
    ros_gz: Path | None = None

    @property
    def command(self) -> list[str]:
        return [str(self.prefix / "bin" / "gz"), "sim"]

    @property
    def python(self) -> str:
        """The one for which the bindings were built."""
        own = self.prefix / "bin" / "python3"
        return str(own) if own.exists() else sys.executable

    def environment(self) -> dict[str, str]:
        """With a new partition, so that only what is started with the result finds each other."""
        dropped: tuple[str, ...] = _REACHING_OUT
        added = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"robustcoord_{uuid.uuid4().hex}"}
        if (self.prefix / "conda-meta").is_dir() and not self.ros_gz:
            dropped += _SEARCH_PATHS
            added |= {  # as its activation would
                "PATH": f"{self.prefix / 'bin'}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
                "CONDA_PREFIX": str(self.prefix),
                "OGRE_RESOURCE_PATH": str(self.prefix / "lib" / "OGRE"),
                "OGRE2_RESOURCE_PATH": str(self.prefix / "lib" / "OGRE-Next"),
            }
        return {name: value for name, value in os.environ.items() if name not in dropped} | added

    def has_bindings(self) -> bool:
        command = [self.python, str(BINDINGS), "--check"]
        return not subprocess.run(command, env=self.environment(), capture_output=True).returncode


def find_gazebo() -> Gazebo:
    """Raises InputError. A ros_gz is built for the Gazebo on PATH, so with the variable set it is
    only the second choice."""
    chosen = os.environ.get(VARIABLE)
    if chosen:
        prefix = Path(chosen).expanduser().absolute()
        if not (prefix / "bin" / "gz").is_file():
            raise InputError(
                f"{VARIABLE}: {prefix} has no bin/gz; name the folder that Gazebo is installed "
                f"in, or {_INSTALL}"
            )
    elif command := shutil.which("gz"):
        prefix = Path(command).absolute().parent.resolve().parent
    else:
        raise InputError(f"Gazebo is not found: `gz` is not on PATH; {_INSTALL}")
    ros_gz = _parameter_bridge()
    if (chosen or not ros_gz) and Gazebo(prefix).has_bindings():
        return Gazebo(prefix)
    if ros_gz:
        return Gazebo(prefix, ros_gz)
    raise InputError(
        f"the Gazebo in {prefix} has neither ros_gz_bridge nor the Python bindings gz.sim, "
        f"gz.transport and gz.msgs; {_INSTALL}"
    )


def _parameter_bridge() -> Path | None:
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    paths = (Path(prefix, "lib", "ros_gz_bridge", "parameter_bridge") for prefix in prefixes)
    return next((path for path in paths if path.is_file()), None)
