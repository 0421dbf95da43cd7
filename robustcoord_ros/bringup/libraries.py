"""The libraries that the product imports, and what to do when one is missing."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from robustcoord_ros.errors import InputError


class Library(NamedTuple):
    module: str
    distribution: str  # its name for pip
    rosdep_key: str | None  # None where rosdep knows no system package of it


LIBRARIES = (
    Library("click", "click", "python3-click"),
    Library("jinja2", "jinja2", "python3-jinja2"),
    Library("lz4.frame", "lz4", None),
    Library("matplotlib", "matplotlib", "python3-matplotlib"),
    Library("networkx", "networkx", "python3-networkx"),
    Library("numpy", "numpy", "python3-numpy"),
    Library("PIL", "pillow", "python3-pil"),  # matplotlib writes our GIFs with it
    Library("rich", "rich", "python3-rich"),
    Library("rosbags.typesys", "rosbags", None),
    Library("scipy.linalg", "scipy", "python3-scipy"),
    Library("serial", "pyserial", "python3-serial"),
    Library("shapely", "shapely", None),  # Ubuntu 22.04 has only version 1
    Library("yaml", "pyyaml", "python3-yaml"),
    *([Library("backports.zstd", "backports.zstd", None)] if sys.version_info < (3, 14) else []),
)


@contextmanager
def missing_as_input_error() -> Iterator[None]:
    """Turn the absence of one of these libraries into an InputError that gives the remedy."""
    try:
        yield
    except ModuleNotFoundError as error:
        for library in LIBRARIES:
            if f"{library.module}.".startswith(f"{error.name}."):
                raise InputError(_trouble(library, error)) from None
        raise


def troubles() -> list[str]:
    """The cause and the remedy for each library that cannot be imported."""
    found = []
    for library in LIBRARIES:
        try:
            importlib.import_module(library.module)
        except Exception as error:  # one built for another NumPy fails in many ways
            found.append(_trouble(library, error))
    return found


def _trouble(library: Library, error: Exception) -> str:
    in_workspace = (
        "run `rosdep install --from-paths src --ignore-src`"
        if library.rosdep_key
        else "run `python3 src/robustcoord/install_libraries.py` and then `colcon build`"
    )
    return (
        f"{sys.executable} cannot import {library.distribution} ({error}). In a ROS workspace, "
        f"{in_workspace}; after a pip install, run `pip install {library.distribution}`. "
        "See docs/guide/install.md"
    )
