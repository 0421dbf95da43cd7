"""The optimum at many times at once is the one that the solver finds at each."""

import numpy as np
import pytest

from robustcoord_ros.model.mission import optima
from robustcoord_ros.reading import scenario_from_dict

TIMES = np.linspace(-1, 7, 12)


def fleet(allocation, costs, constraints, p, seed=0):
    rng = np.random.default_rng(seed)

    def curve(size):
        return {"times": [0, 2, 4, 6], "values": rng.uniform(-size, size, (4, p)).tolist()}

    agents = []
    for cost, constraint in zip(costs, constraints, strict=True):
        agent = {"objective": cost | {"center": curve(4)}, "offset": curve(1)}
        agent |= {"constraint": constraint} if constraint else {}
        agents.append(agent | ({"demand": curve(0.6)} if allocation else {}))
    plant = {"A": (-np.eye(p)).tolist(), "B0": np.eye(p).tolist(), "sector": [0.9, 1.1]}
    problem = "allocation" if allocation else "consensus"
    data = {"plant": plant, "graph": "path", "period": 0.1, "problem": problem, "agents": agents}
    return scenario_from_dict(data).legs[0]


def quadratic(weight, **more):
    return {"type": "quadratic", "weight": weight, **more}


BOX = {"type": "box", "low": -1, "high": 1.5}
FULL = quadratic([[2, 1], [1, 3]], linear=[1, -1])
FIT = {"type": "least_squares", "matrix": [[1, 2]], "target": [1], "regularization": 0.5}
FORMULAS = {
    "free": ([FULL, FIT, quadratic(1)], [None] * 3, 2),
    "boxes": ([quadratic(1, linear=[2, 0]), quadratic(0.1), quadratic(3)], [BOX] * 3, 2),
    "an l1 term": ([quadratic(1, l1=1.5), quadratic(2, l1=0.3), quadratic(3)], [BOX, None, BOX], 1),
    "one end": ([quadratic(1), quadratic(2)], [{"type": "box", "low": -1}] * 2, 1),
}
OTHERS = {
    "a ball": ([FULL, quadratic(1)], [{"type": "ball", "center": [0, 0], "radius": 2}, None], 2),
    "a box across the axes": ([FULL, FULL], [BOX, None], 2),
    "not quadratic": ([FIT | {"type": "huber", "delta": 0.5}, quadratic(1)], [None] * 2, 2),
}


@pytest.mark.parametrize("allocation", [False, True])
@pytest.mark.parametrize("name", FORMULAS | OTHERS)
def test_the_goals_are_those_of_the_solver(name, allocation):
    leg = fleet(allocation, *(FORMULAS | OTHERS)[name])
    offsets = np.stack([task.offset_at(TIMES) for task in leg.tasks], axis=1)
    solved = [leg.solve_at(time).point + own for time, own in zip(TIMES, offsets, strict=True)]
    assert leg.goals_at(TIMES) == pytest.approx(np.array(solved), abs=1e-8)


@pytest.mark.parametrize("allocation", [False, True])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_needs_no_solver(name, allocation):
    found = fleet(allocation, *FORMULAS[name]).optima_at(np.linspace(0, 6, 5000), most_solves=0)
    assert np.isfinite(found).all()


def test_a_caller_can_limit_the_solver():
    with pytest.raises(optima.TooManySolvesError):
        fleet(False, *OTHERS["not quadratic"]).optima_at(TIMES, most_solves=3)
