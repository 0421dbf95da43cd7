"""How agents and rooms look, alike on the live page, in RViz and in the report."""

from __future__ import annotations

import colorsys

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.workspace import Workspace

# Told apart with the common colour-vision deficiencies too.
PALETTE = (
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9",
    "#d55e00", "#7b61b3", "#8c6d31", "#555f6b", "#a3a821",
)  # fmt: skip
LABELLED = 30  # the most agents that are drawn with their names or numbers
_GOLDEN = 0.381966  # of a turn: hues this far apart never repeat
_MOST_CORNERS = 1500
_TOLERANCES = (1 / 2000, 1 / 1000, 1 / 500, 1 / 250)  # of the room's size
_LONGEST_LABEL = 20  # letters


def agent_colour(agent: int) -> str:
    """Of the agent with this number, from 1."""
    if agent <= len(PALETTE):
        return PALETTE[agent - 1]
    parts = colorsys.hls_to_rgb(agent * _GOLDEN % 1, 0.36 + 0.07 * (agent % 3), 0.6)
    return "#" + bytes(round(255 * part) for part in parts).hex()


def short_label(name: str) -> str:
    """A name that fits beside a robot."""
    name = " ".join(name.split())
    return name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"


def drawn_outlines(workspace: Workspace) -> list[Array]:
    """The workspace's outlines, with fewer corners if they have many. No ring is left out."""
    rings = exact = workspace.outlines
    for share in _TOLERANCES:
        if sum(map(len, rings)) <= _MOST_CORNERS:
            break
        import shapely

        size = float(np.ptp(np.vstack(exact), axis=0).max())
        simple = shapely.simplify([shapely.LinearRing(ring) for ring in exact], share * size)
        rings = [shapely.get_coordinates(ring)[:-1] for ring in simple]
    return rings
