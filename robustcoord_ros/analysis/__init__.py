"""From a bag or a simulation to a verdict and a report.

The names are imported on first use, so that the recorder pays only for `bag_writer`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from robustcoord_ros.analysis.api import analyze, assess
    from robustcoord_ros.analysis.result import Result

__all__ = ["Result", "analyze", "assess"]
_HOMES = {"Result": "result", "analyze": "api", "assess": "api"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
