"""Runs Gazebo and its bridge, in place of the drivers of all robots."""

from __future__ import annotations

import subprocess
from collections.abc import Iterable
from pathlib import Path

from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.simulators.gazebo.bindings_link import BindingsLink
from robustcoord_ros.nodes.simulators.gazebo.installation import find_gazebo
from robustcoord_ros.nodes.simulators.gazebo.names import contact_between
from robustcoord_ros.nodes.simulators.gazebo.processes import Processes
from robustcoord_ros.nodes.simulators.gazebo.ros_gz_link import RosGzLink
from robustcoord_ros.nodes.simulators.gazebo.world import read_speed, world_text
from robustcoord_ros.reading import load_scenario
from robustcoord_ros.robots.physics.contacts import Touches


class GazeboSim(FleetNode):
    """It makes the world from `scenario`, and keeps it in the file `world`."""

    _processes: Processes | None = None
    _window: subprocess.Popen[bytes] | None = None

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "gazebo_sim", namespace)
        scenario = load_scenario(self.parameters.text("scenario").text())
        world = Path(self.parameters.text("world").text())
        speed = read_speed(self.parameters["speed"])
        window = self.parameters["window"].flag()
        self._agents = range(1, len(scenario.agents) + 1)
        self._touches = Touches()
        self._window_log = world.with_name("gazebo_window.log")
        gazebo = find_gazebo()
        link: RosGzLink | BindingsLink
        if gazebo.ros_gz:
            link = RosGzLink(self, len(self._agents), self._touch)
        else:
            link = BindingsLink(self, scenario, speed, self._touch)
            speed = 0  # the link keeps the pace
        world.write_text(world_text(scenario, speed, window=window))
        self._processes = Processes(gazebo.environment())
        link.start(gazebo, world, self._processes)
        if window:
            with self._window_log.open("wb") as log:
                command = [*gazebo.command, "-g"]
                self._window = self._processes.start(command, stdout=log, stderr=log)

    def _touch(self, shapes: Iterable[tuple[str, str]], stamp: int) -> None:
        present = filter(None, (contact_between(*pair) for pair in shapes))
        for contact in self._touches.begun(present, stamp / 1e9):
            agents = self._agents
            self.event("contact", contact.names(agents), contact.fields(agents), warn=True)

    def tick(self, now: float) -> None:
        if self._processes and (failure := self._processes.failure()):
            self.get_logger().error(failure)
            self.host.exit_status = 1
        if self._window and self._window.poll() is not None:
            self._window = None
            self.get_logger().warning(
                f"Gazebo's window has closed, and the run goes on; see {self._window_log}"
            )

    def release(self) -> None:
        if self._processes:
            self._processes.end()
