"""A small fleet that takes steps quickly."""

import numpy as np

NAMES = ("alice", "bob", "carol")
CENTERS = np.array([[0.0, 0.0], [0.3, 0.0], [0.0, 0.3]])
OFFSETS = np.array([[0.5, 0.0], [0.0, 0.0], [-0.5, 0.0]])
OPTIMUM = CENTERS.mean(axis=0)


def carts(**changes):
    """Each sensor reads the true position exactly."""
    agents = {
        name: {"objective": {"type": "quadratic", "center": center}, "offset": offset}
        for name, center, offset in zip(NAMES, CENTERS.tolist(), OFFSETS.tolist(), strict=True)
    }
    return {
        "method": "tracking",
        "plant": {"A": [[0, 0], [0, 0]], "B0": [[1, 0], [0, 1]], "sector": [0.9, 1.1]},
        "range": [-5, 5],
        "graph": "path",
        "period": 0.02,
        "agents": agents,
    } | changes
