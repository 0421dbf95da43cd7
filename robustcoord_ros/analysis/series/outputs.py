"""Each agent's output in a bag, from the best topic that shows it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustcoord_ros.analysis.series.evidence import Evidence
from robustcoord_ros.analysis.series.fleet_shape import FleetShape
from robustcoord_ros.analysis.series.poses import points_of, poses_of
from robustcoord_ros.analysis.series.run import BRIEF
from robustcoord_ros.bag.columns import Columns
from robustcoord_ros.bag.recording import Streams
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.safety.linear_view import LinearView


@dataclass(frozen=True)
class Outputs:
    """`streams` have the columns `t` and `x`, the output with its offset. See also `Run`."""

    streams: dict[int, Columns]
    sensor_error: Array
    estimated: Array
    ground_truth: set[int]


def find_outputs(
    streams: Streams, evidence: Evidence, shape: FleetShape, span: tuple[float, float]
) -> Outputs:
    """The true output comes first, then the sensor's readings, then the controller's state."""
    found = Outputs({}, np.zeros((shape.size, shape.n)), np.zeros(shape.size, bool), set())
    for agent in streams["state"].keys() | streams["measurement"].keys():
        i = agent - 1
        truth, reading, state = (streams[k].get(agent) for k in ("truth", "measurement", "state"))
        sampled = (reading or streams["state"][agent])["t"]
        machine = evidence.scenario.agents[i].machine if evidence.scenario else None
        robot = evidence.scenario.agents[i].robot if evidence.scenario else None
        if robot and (poses := poses_of(streams["ground_truth"].get(agent), shape.n)):
            truth = {"t": poses[0], "x": points_of(robot, poses[1])}
            # A simulator may start after an adapter, and end before it.
            if _spans(truth, np.clip(sampled, *span)):
                found.streams[agent] = truth
                found.ground_truth.add(i)
                continue
        elif machine and truth and _spans(truth, sampled):
            found.streams[agent] = truth
            continue
        measured = machine.measures_output if machine else evidence.readings_are_states
        if measured and reading:
            mapped = machine and not machine.reads_output_exactly
            x = reading["x"] @ machine.output_map.T if machine and mapped else reading["x"]
            found.streams[agent] = {"t": reading["t"], "x": x}
        elif state:
            found.streams[agent] = {"t": state["t"], "x": state["x"] + shape.offsets[i]}
            found.estimated[i] = not (measured and evidence.readings_are_states)
        if machine and not found.estimated[i]:
            found.sensor_error[i] = LinearView(machine).output_error
            if robot and machine.base:  # a wrong heading moves the measured point
                found.sensor_error[i] += robot.reach * robot.heading_error
    return found


def _spans(truth: Columns, times: Array) -> bool:
    """Whether the true output was recorded at all these times, but for brief gaps."""
    newest = np.searchsorted(truth["t"], times + BRIEF, side="right") - 1
    return bool(newest[0] >= 0 and (times - truth["t"][newest]).max() <= BRIEF)
