"""Simulated missions that take live commands, and the bags that their nodes would have written."""

import json
from dataclasses import replace
from unittest import mock

import numpy as np
from support import bags
from support.certificates import certified

from robustcoord_ros.analysis.pipeline import assess
from robustcoord_ros.model.events import encode
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.simulation import simulator
from robustcoord_ros.simulation.missions import FleetMission

LIVE = 1_000_000  # the number of the first step that is sent live
CARTS = {
    "name": "carts",
    "method": "tracking",
    "plant": {"A": -4, "B0": 4, "sector": [0.9, 1.1]},
    "actuator": {"type": "unknown", "time_invariant": True},
    "graph": "path",
    "period": 0.04,
    "duration": 12,
    "agents": [
        {"objective": {"type": "quadratic", "center": 0}},
        {"objective": {"type": "quadratic", "center": 2}},
    ],
}


class Flown:
    """`orders` maps a time to a live step, or to the number of a step to cancel.

    `leader` gives an outside pose at each time. The certificate is that of `base`, with no mission.
    """

    def __init__(self, base=CARTS, orders=None, leader=None, **changes):
        self.scenario = scenario = scenario_from_dict(base | changes)
        self.certificate = certified(base)[1]
        self.sent = []
        self.messages = []
        self._orders = sorted((orders or {}).items())
        self._leader = leader
        original = FleetMission.step

        def step(mission, count, *arguments):
            self._command(mission.agents, count * scenario.period)
            events = original(mission, count, *arguments)
            self.messages.append([agent.message for agent in mission.agents])
            return events

        with mock.patch.object(FleetMission, "step", step):
            self.trajectory = simulator.simulate(scenario, self.certificate)

    def _command(self, agents, time):
        while self._orders and self._orders[0][0] <= time:
            _, order = self._orders.pop(0)
            if isinstance(order, int):
                agents[0].cancel(order)
                continue
            scenario = self.scenario
            reader = StepReader(len(agents), scenario.dimension, scenario.problem == "allocation")
            step = reader.step(Field(order, "", "test"))
            number = LIVE + len(self.sent)
            self.sent.append((time, {"step": number, "entry": step.to_dict()}))
            for row, agent in enumerate(agents):
                agent.offer(number, step.share(row + 1))
        for agent in agents if self._leader else ():
            agent.outside = np.array([self._leader(time)])

    def result(self, out=None, **changes):
        """Of the simulation, with parts of its trajectory replaced."""
        return assess(replace(self.trajectory, **changes), self.scenario, self.certificate, out)

    def lines(self, width=None):
        """`width` is how many numbers the optimiser sends to each neighbour."""
        scenario = self.scenario
        lines = []
        for line in bags.fleet_lines(scenario, self.certificate, self.trajectory):
            if line.kind == "state":
                own = np.zeros(
                    len(line.fields["neighbours"]) * (width or 1 + 2 * scenario.dimension)
                )
                message = self.messages[line.fields["step"]][line.agent - 1]
                line = line.but(flows=np.r_[own, message.packed()] if message else own)
            lines.append(line)
        for event in self.trajectory.events:
            if event.kind.startswith("step_"):
                told = bags.event(event.time, 0, event.kind, encode(event.detail, event.fields))
                lines.append(replace(told, kind="typed_events"))
        for time, entry in self.sent:
            data = {"data": json.dumps(entry)}
            lines.append(bags.Line(time, 0, "steps", "std_msgs/msg/String", data))
        for time in self.trajectory.times.tolist() if self._leader else ():
            pose = bags.TYPES["geometry_msgs/msg/Pose"](
                bags.TYPES["geometry_msgs/msg/Point"](self._leader(time), 0.0, 0.0),
                bags.TYPES["geometry_msgs/msg/Quaternion"](0.0, 0.0, 0.0, 1.0),
            )
            lines.append(
                bags.Line(time, 0, "leader", "geometry_msgs/msg/PoseStamped", {"pose": pose})
            )
        return sorted(lines, key=lambda line: line.time)
