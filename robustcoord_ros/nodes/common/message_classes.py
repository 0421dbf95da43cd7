"""Messages of packages that need not be installed."""

from __future__ import annotations

import functools
import importlib
from typing import Any


@functools.cache
def message_class(name: str) -> Any:
    """That of a type such as tf2_msgs/msg/TFMessage, or None if its package is not installed."""
    module, _, short = name.rpartition("/")
    try:
        return getattr(importlib.import_module(module.replace("/", ".")), short, None)
    except ImportError:
        return None


def short_name(name: str) -> str:
    """A type's name without its package."""
    return name.rpartition("/")[2]
