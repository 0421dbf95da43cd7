"""Routes for a whole fleet."""

from __future__ import annotations

from collections.abc import Sequence

from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.plan import Journey, Plan


def plan_routes(workspace: Workspace, journeys: Sequence[Journey]) -> Plan:
    """The same arguments always give the same plan."""
    raise NotImplementedError
