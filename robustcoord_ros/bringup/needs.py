"""What this host's share of a scenario needs from outside, and whether that is there."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from robustcoord_ros.backends import backend_of
from robustcoord_ros.backends.robot import physics_nodes
from robustcoord_ros.bringup.client_environment import client_environment
from robustcoord_ros.bringup.node_parameters import agent_nodes
from robustcoord_ros.bringup.options import RunOptions, read_namespace, read_share
from robustcoord_ros.bringup.plan import check_sim_time
from robustcoord_ros.errors import some
from robustcoord_ros.model import Scenario
from robustcoord_ros.nodes.doctor.finding import Finding


class Needs:
    """Raises InputError where `run` would refuse these options for this scenario."""

    def __init__(self, scenario: Scenario, options: RunOptions) -> None:
        self._scenario = scenario
        self._options = options
        self._fleet = read_namespace(options.namespace)
        self._share = share = read_share(options.agents, len(scenario.agents))
        if options.use_sim_time:
            check_sim_time(scenario, options)
        physics_nodes(scenario, share, self._fleet)
        for number in share:
            agent_nodes(scenario, number, False, Path())
        self._backends = {number: backend_of(scenario.agents[number - 1]) for number in share}
        self.ports = {number: each.port for number, each in self._backends.items() if each.port}
        self.real = not all(each.simulated for each in self._backends.values())

    def unchecked(self) -> Iterator[Finding]:
        """The agents of which there is nothing to check, or no way to."""
        simulated = [number for number, each in self._backends.items() if each.simulated]
        if simulated:
            who = f"agent{'s' * (len(simulated) > 1)} {some(list(map(str, simulated)))}"
            detail = f"nothing from outside is needed for {who}"
            yield Finding("simulated", "ok", detail, figures={"agents": simulated})
        for number, each in self._backends.items():
            if not (each.simulated or each.port or each.on_topics):
                detail = "its machine is not checked, since opening its back end could move it"
                yield Finding("backend", "warn", detail, agent=number)

    def listen(self) -> list[Finding]:
        """It needs ROS, and sets the variables of a node in this process."""
        options = self._options
        with client_environment(options.discovery) as variables:
            os.environ.update(variables)

            from robustcoord_ros.nodes.doctor.check import Setting
            from robustcoord_ros.nodes.doctor.examination import examine

            said = options.start_from or ""
            return examine(
                Setting(self._scenario, self._fleet, self._share, options.use_sim_time, said)
            )
