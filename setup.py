"""The pip build. colcon uses CMakeLists.txt alone.

Where ROS 2 exists as wheels, this also runs CMake to generate the messages, and ships them with
the launch files. ROBUSTCOORD_ROS chooses the wheels: kilted (the default), jazzy or none.
"""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Command, Distribution, setup
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
# The oldest versions are those of Ubuntu 22.04, and of requirements-ros.txt.
LIBRARIES = [
    "backports.zstd>=1.0; python_version < '3.14'", "click>=8.0.3", "cvxpy>=1.6", "jinja2>=3.0.3",
    "lz4>=3.1.3", "matplotlib>=3.5.1", "networkx>=2.4", "numpy>=1.21.5", "pillow>=9.0.1",
    "pyserial>=3.5", "pyyaml>=5.4.1", "rich>=11.2", "rosbags>=0.11.9", "scipy>=1.8",
    "shapely>=2.0",
]  # fmt: skip
# These are community builds, so each is pinned. They pin the minor version of what they need, but
# not the bootstrapper, which runs at the start of every Python in the environment.
WHEELS = {
    "kilted": {
        "run": {"rclpy": "9.1.2", "rmw-fastrtps-cpp": "9.3.3", "wheels-bootstrapper": "0.1.2"},
        "interfaces": "5.5.1",
        "build": {
            "action-msgs": "2.3.0",
            "ament-cmake": "2.7.3",
            "ament-cmake-include-directories": "2.7.3",
            "ament-cmake-ros-core": "0.14.5",
            "ament-package": "0.17.2",
            "builtin-interfaces": "2.3.0",
            "rosidl-core-generators": "0.3.1",
            "rosidl-default-generators": "1.7.1",
        },
    },
    "jazzy": {
        "run": {"rclpy": "7.1.6", "rmw-fastrtps-cpp": "8.4.3", "wheels-bootstrapper": "0.1.2"},
        "interfaces": "5.3.6",
        "build": {
            "action-msgs": "2.0.3",
            "ament-cmake": "2.5.4",
            "ament-cmake-gmock": "2.5.4",
            "ament-cmake-gtest": "2.5.4",
            "ament-cmake-include-directories": "2.5.4",
            "ament-cmake-pytest": "2.5.4",
            "ament-cmake-ros": "0.12.0",
            "ament-package": "0.16.4",
            "builtin-interfaces": "2.0.3",
            "fastrtps-cmake-module": "3.6.2",
            "python-cmake-module": "0.11.1",
            "rosidl-core-generators": "0.2.0",
            "rosidl-default-generators": "1.6.0",
        },
    },
}
INTERFACES = (
    "diagnostic-msgs", "geometry-msgs", "nav-msgs", "sensor-msgs", "std-msgs", "std-srvs",
    "visualization-msgs",
)  # fmt: skip
OLDEST_GLIBC = (2, 28)


def distribution() -> str:
    libc, version = platform.libc_ver()
    available = (
        (sys.platform, platform.machine(), libc) == ("linux", "x86_64", "glibc")
        and tuple(map(int, version.split(".")[:2])) >= OLDEST_GLIBC
        and sys.implementation.name == "cpython"
        and sys.version_info < (3, 14)
    )
    choice = os.environ.get("ROBUSTCOORD_ROS", "").lower() or ("kilted" if available else "none")
    if choice not in (*WHEELS, "none"):
        sys.exit(f"ROBUSTCOORD_ROS: expected kilted, jazzy or none, found {choice!r}")
    return choice


def pins(versions: dict[str, str]) -> list[str]:
    return [f"ros-{name}=={version}" for name, version in versions.items()]


class BuildPython(build_py):
    """Also puts the scenarios and message definitions inside the package."""

    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            share = Path(self.build_lib, "robustcoord_ros", "share")
            shutil.rmtree(share, ignore_errors=True)
            for folder in ("config", "msg"):
                shutil.copytree(ROOT / folder, share / folder)


class InstallRosPackage(Command):
    """Installs what CMake makes into the environment's lib/ and share/, beside the ROS wheels."""

    user_options = [("install-dir=", "d", "the prefix")]  # noqa: RUF012

    def initialize_options(self) -> None:
        self.install_dir = self.root = self.force = None

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"))

    def get_outputs(self) -> list[str]:
        return []

    def get_inputs(self) -> list[str]:
        return []

    def run(self) -> None:
        if not (os.environ.get("CXX") or shutil.which("c++")) or not shutil.which("make"):
            sys.exit(
                "The ROS messages need make and a C++ compiler (apt install build-essential). "
                "For the offline commands alone, set ROBUSTCOORD_ROS=none."
            )
        # pip's isolated build keeps its requirements under prefixes of its own.
        prefixes = [Path(entry).parent.parent.parent for entry in sys.path]
        prefix = next(p for p in prefixes if (p / "share" / "ament_cmake").is_dir())
        environment = os.environ | dict.fromkeys(
            ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"), str(prefix)
        )
        with tempfile.TemporaryDirectory() as scratch:
            build, stage = Path(scratch, "build"), Path(scratch, "stage")
            settings = {
                "CMAKE_INSTALL_PREFIX": stage,
                "CMAKE_BUILD_TYPE": "Release",
                "BUILD_TESTING": "OFF",
                "Python3_EXECUTABLE": sys.executable,
                "ROBUSTCOORD_PYTHON": "/usr/bin/env python3",
            }
            for arguments in (
                ["-S", ROOT, "-B", build, *(f"-D{k}={v}" for k, v in settings.items())],
                ["--build", build, "--parallel", str(min(os.cpu_count() or 1, 8))],
                ["--install", build],
            ):
                subprocess.run(
                    [sys.executable, "-m", "cmake", *arguments], env=environment, check=True
                )
            unwanted = shutil.ignore_patterns(
                "robustcoord_ros", "*.egg-info", "__pycache__", "*.c", "cmake", "parent_prefix_path"
            )
            for folder in ("lib", "share"):
                target = Path(str(self.install_dir), folder)
                shutil.copytree(stage / folder, target, ignore=unwanted, dirs_exist_ok=True)


class WithRos(Distribution):
    def has_ext_modules(self) -> bool:
        return True

    def has_data_files(self) -> bool:
        return True

    has_data = has_data_files  # the name that an editable install asks for


if (ros := WHEELS.get(distribution())) is None:
    setup(install_requires=LIBRARIES, cmdclass={"build_py": BuildPython})
else:
    setup(
        install_requires=LIBRARIES
        + pins(ros["run"] | dict.fromkeys(INTERFACES, ros["interfaces"])),
        setup_requires=["cmake>=3.20", "numpy", "catkin_pkg", *pins(ros["build"])],
        cmdclass={"build_py": BuildPython, "install_data": InstallRosPackage},
        distclass=WithRos,
    )
