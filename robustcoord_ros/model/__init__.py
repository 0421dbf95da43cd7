"""Scenarios and their parts, as validated, immutable values."""

from robustcoord_ros.model.loader import load_scenario, scenario_from_dict
from robustcoord_ros.model.scenario import Scenario

__all__ = ["Scenario", "load_scenario", "scenario_from_dict"]
