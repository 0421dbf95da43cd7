"""The guards of a simulated fleet, in groups of like agents."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from robustcoord_ros.methods import Certificate
from robustcoord_ros.model.arrays import Array, grouped
from robustcoord_ros.model.guards import NO_GUARDS, Guards
from robustcoord_ros.model.machine import Machine
from robustcoord_ros.model.scenario import Scenario
from robustcoord_ros.safety.oscillation import certified_bound
from robustcoord_ros.safety.plant_guards import PlantGuards
from robustcoord_ros.safety.saturation import saturation_levels
from robustcoord_ros.safety.trip import Trip


def offline_settings(scenario: Scenario, certificate: Certificate) -> Guards:
    """A gain that is refused, or was edited since, never runs live. It is simulated to see
    what it does, so only the user's own `range` ends that run."""
    if certificate.runnable and certificate.sealed().checksum == certificate.checksum:
        return scenario.guards
    return replace(NO_GUARDS, range=scenario.guards.range)


class FleetGuards:
    """Applies to each agent the guards of its plant's node."""

    def __init__(
        self, scenario: Scenario, certificate: Certificate, settings: Guards, present: Array
    ) -> None:
        agents = scenario.agents
        likeness, bound = cache(_likeness), partial(certified_bound, certificate)
        # A plant that is its own model cannot fail the model guard, which is the costly one.
        keys = [
            (likeness(agent.machine), agent.truth is agent.plant, here, stride)
            for agent, here, stride in zip(agents, present, scenario.strides, strict=True)
        ]
        self._groups = []
        for rows, first in grouped(keys):
            machine, (_, exact, driven, stride) = agents[first].machine, keys[first]
            numbers = np.arange(len(agents))[rows]
            own = replace(settings, model=0.0) if exact else settings
            guards = PlantGuards(
                own,
                machine,
                float(scenario.periods[first]),
                scenario.travel,
                bound,
                rows=len(numbers),
            )
            readings, inputs = (rows, slice(machine.readings)), (rows, slice(machine.plant.m))
            self._groups.append((guards, numbers, readings, inputs if driven else None, stride))

    def retarget(self) -> None:
        for guards, *_ in self._groups:
            guards.retarget()

    def follow(self, references: Array) -> None:
        for guards, numbers, *_ in self._groups:
            guards.follow(references[numbers])

    def observe(self, step: int, x: Array, u: Array) -> Trip | None:
        """Take the fleet's readings, and the inputs of the period that has just ended."""
        for guards, numbers, readings, inputs, stride in self._groups:
            if step % stride:
                continue
            if inputs is None:
                trip = guards.observe_idle(x[readings])
            else:
                trip = guards.observe(x[readings], u[inputs])
            if trip:
                return trip._replace(row=int(numbers[trip.row]))
        return None


def _likeness(machine: Machine) -> Hashable:
    """All that the guards know of a machine, which leaves out the shape of its actuator."""
    parts = (
        *vars(machine.sensor).values(),
        machine.input_limits.low, machine.input_limits.high,
        machine.output_range.low, machine.output_range.high,
        saturation_levels(machine.actuator, machine.plant.m),
    )  # fmt: skip
    return (
        machine.plant,
        machine.base,
        machine.actuator.additive,
        *(part.tobytes() for part in parts),
    )
