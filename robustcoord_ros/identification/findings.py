"""What a user should know of an identified model, beside its lines."""

from __future__ import annotations

import numpy as np

from robustcoord_ros.identification import choice
from robustcoord_ros.identification.bounds import ONE_SIZE, UNSEEN_STATIC, Bounds
from robustcoord_ros.identification.windows import Windows

_LOOSE = 1.3  # a ratio of the force that moved a machine to the one that did not


def findings(data: Windows, bounds: Bounds) -> list[str]:
    return [
        *_machine(bounds),
        *_friction(bounds),
        *_unseen(data, bounds),
        *_use(data, bounds),
        "These bounds are measured, not proved: they hold for this machine as it was tested.",
    ]


def _machine(bounds: Bounds) -> list[str]:
    found = []
    if bounds.model.gain < 0:
        found.append(
            "A positive input lowers the output. B0 has that sign, so keep the wiring as it is."
        )
    if bounds.surroundings:
        change = bounds.surroundings * abs(bounds.model.gain / bounds.model.a0)
        found.append(
            f"With no input the output rests at {bounds.rest:.4g}. `load` lets the surroundings "
            f"move that by {change:.2g}."
        )
    if bounds.gravity:
        found.append("`gravity` counts from the sensor's zero, so keep that zero where it was.")
    return found


def _friction(bounds: Bounds) -> list[str]:
    if not (bounds.friction and bounds.breakaway):
        return []
    found = []
    held, moved = bounds.breakaway
    least = max(held, bounds.friction.coulomb)
    if moved is None or moved > bounds.friction.static:
        found.append(
            "The machine was never started gently, so `friction.static` is assumed, as at least "
            f"{UNSEEN_STATIC:g} times the sliding friction. Record slow ramps from rest, both "
            "ways, to measure it."
        )
    elif moved > _LOOSE * least:
        found.append(
            f"Static friction lies between {least:.3g} and {moved:.3g}. Slower ramps from rest "
            "would narrow that."
        )
    found.append(
        "Play between the sensor and the load cannot be seen. If there is any, add it to "
        "`plant.backlash`."
    )
    return found


def _unseen(data: Windows, bounds: Bounds) -> list[str]:
    found = []
    u = data.record.u
    if not np.ptp(u):
        found.append(
            "The input never changes, so the record was taken as a step from rest and from zero "
            "input. The gain is wrong if it was not."
        )
    if choice.one_size(u):
        found.append(
            "An input of one size cannot show a dead zone, or another gain at another size or on "
            f"the way back. `sector` assumes ±{100 * ONE_SIZE:.0f} % for them; record steps of "
            "several sizes, up and down, to measure it."
        )
    elif data.restart and choice.one_way(data.y):
        found.append(
            "The machine moved in one direction only, in which a load and friction look alike. "
            "The lines say nothing of the other direction."
        )
    if bounds.friction and bounds.model.a0:
        found.append("The spring is known only over the outputs that were recorded.")
    return found


def _use(data: Windows, bounds: Bounds) -> list[str]:
    found = []
    if not bounds.range_given:
        found.append(
            "`range` is wider than the recorded outputs, so that an overshoot does not stop the "
            "fleet. Narrow it to what is safe."
        )
    period = float(np.median(np.diff(data.record.time)))
    found.append(f"The record's period was {period:.3g} s. A much shorter `period` is not covered.")
    return found
