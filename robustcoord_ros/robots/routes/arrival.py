"""Whether a scenario meets the conditions of the arrival theorem."""

from __future__ import annotations

from robustcoord_ros.model.scenario import Scenario


def arrival_objections(scenario: Scenario) -> list[str]:
    """Clauses that say why arrival is not proved. With none, it is."""
    raise NotImplementedError
