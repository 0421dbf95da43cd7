"""What a scenario's trajectories and steps ask of a tracker's design."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.tracking.design.limits import Task
from robustcoord_ros.methods.tracking.moving.way import way_of
from robustcoord_ros.methods.tracking.reference import outermost_corners
from robustcoord_ros.methods.tracking.structure import steady_state
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.optimisation.optimum import NoOptimumError
from robustcoord_ros.model.scenario import Scenario


def with_ways(task: Task, scenario: Scenario, rows: Array) -> Task:
    """For the agents in these rows, with every goal and every speed that is known."""
    region = scenario.design.region
    if not ((scenario.moves or region) and (steady := steady_state(task.assumptions))):
        return task
    origin = task.assumptions.output_origin
    at_rest = np.vstack([np.eye(len(origin)), *steady])
    passes = [outermost_corners(at_rest, region) - origin] if region else []
    speed = 0.0
    for leg in scenario.legs if scenario.moves else ():
        try:
            way = way_of(leg, scenario.all_robots)
        except NoOptimumError:  # the check of the steps names it
            continue
        if way is None:
            speed = max(speed, leg.step.speed or 0.0)
        else:
            speed = max(speed, float(abs(way.velocities[:, rows]).max(initial=0.0)))
        if (goals := leg.goals) is not None:
            places = way.places if way and leg.has_trajectories else goals[None]
            places = places[:, rows].reshape(-1, len(origin)) - origin
            values = places @ at_rest.T
            passes += [places[values.argmin(axis=0)], places[values.argmax(axis=0)]]
    outermost = np.unique(np.vstack(passes), axis=0).T if passes else None
    return replace(task, passes=outermost, speed=speed)
