"""No guess is nearer the optimum by its bound than by cvxpy, and good guesses are proved."""

import math

import numpy as np
import pytest
from support.mission_fleet import Fleet
from support.problems import central_solution, fleet, random_problem

from robustcoord_ros.methods.tracking.mission import optimality
from robustcoord_ros.methods.tracking.mission.optimality import Terms
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.objectives import PythonObjective
from robustcoord_ros.reading import scenario_from_dict

SOLVER_ERROR = 2e-5
GUESSES = 12


def joined(terms):
    return Terms(sum(each.sums for each in terms), np.max([each.maxima for each in terms], axis=0))


def rows(terms):
    return [Terms(sums[None], maxima[None]) for sums, maxima in zip(*terms, strict=True)]


def scattered(rng, point):
    """From very near to far, and with some entries left exact."""
    sizes = 10 ** rng.uniform(-6, 0.5, (GUESSES, *[1] * point.ndim))
    shape = (GUESSES, *point.shape)
    return point + sizes * rng.normal(size=shape) * (rng.random(shape) < 0.7)


def consensus_bounds(problems, optimum, rng, tolerance):
    """(true distance, bound) of the probes that the bound proves."""
    probes = scattered(rng, optimum)
    terms = []
    for own in problems:
        near = scattered(rng, optimum)
        slopes = scattered(rng, own.objective.gradient(optimum))
        terms.append(optimality.consensus_terms([own] * GUESSES, probes, near, slopes, tolerance))
    bounds = [optimality.consensus_distance(each, len(optimum)) for each in rows(joined(terms))]
    pairs = zip(np.linalg.norm(probes - optimum, axis=1), bounds, strict=True)
    return [(true, bound) for true, bound in pairs if bound <= tolerance]


def consensus_run(seed):
    data = random_problem(seed)
    problems = scenario_from_dict(data).problems
    found = consensus_bounds(problems, central_solution(data)[0], np.random.default_rng(seed), 30)
    assert all(true <= bound + SOLVER_ERROR for true, bound in found)
    return len(found)


@pytest.mark.slow
def test_no_probe_is_farther_than_its_bound():
    assert sum(map(consensus_run, range(16))) > 40


@pytest.mark.parametrize(
    "limits",
    [
        {"type": "box", "low": [-9, -9], "high": [1, 9]},
        {"type": "ball", "center": [0, 0], "radius": 1},
        {"type": "linear", "A": [[1, 0], [1, 1]], "b": [1, 5]},
    ],
)
def test_a_probe_whose_gradient_a_constraint_cancels_elsewhere_is_not_the_optimum(limits):
    agent = {"objective": {"type": "quadratic", "center": [4, 0]}, "constraint": limits}
    own = scenario_from_dict(fleet([agent] * 2, p=2, graph="path")).problems[0]
    optimum = np.array([[1.0, 0.0]])

    def bound(inside):
        probe = optimum - [inside, 0]
        terms = optimality.consensus_terms([own], probe, optimum, np.array([[inside, 0]]), 9)
        return optimality.consensus_distance(terms, 2)

    assert bound(0.0) < 1e-6
    assert 0.3 <= bound(0.3) < 2
    assert bound(-0.01) == math.inf


def test_a_curvature_that_only_the_sum_has_and_only_nearby():
    lines = [([[1, 0]], [0.0]), ([[1, 1]], [0.5]), ([[0, 1]], [0.2])]
    data = fleet(
        [{"objective": {"type": "huber", "matrix": H, "target": y}} for H, y in lines], p=2
    )
    problems = scenario_from_dict(data).problems
    optimum = central_solution(data)[0]
    rng = np.random.default_rng(0)
    found = [pair for t in (0.01, 0.3, 5) for pair in consensus_bounds(problems, optimum, rng, t)]
    assert len(found) > 8
    assert all(true <= bound + SOLVER_ERROR for true, bound in found)


def test_a_python_cost_counts_only_its_declared_curvature():
    def cost(mu):
        function = lambda x: (0.0, np.tanh(5 * (x - 1)) + mu * (x - 1))  # noqa: E731
        return [LocalProblem(PythonObjective(mu, 6.0, {}, function))] * 2

    rng = np.random.default_rng(0)
    found = consensus_bounds(cost(0.1), np.ones(1), rng, 100)
    assert found and all(true <= bound for true, bound in found)
    assert not consensus_bounds(cost(0.0), np.ones(1), rng, 100)


def generator(demand, high, **cost):
    limits = {"type": "box", "low": [0], "high": [high]}
    return {"objective": {"type": "quadratic"} | cost, "constraint": limits, "demand": [demand]}


def dispatch(demand):
    """A linear generator, three quadratic ones, and a load with no output."""
    return [
        generator(0, 2, weight=0.01, linear=1),
        generator(0, 2, weight=0, linear=3),
        generator(0, 3, weight=1, center=0, l1=0.5),
        generator(0, 9, weight=2, center=0.2),
        generator(demand, 0, weight=1),
    ]


@pytest.mark.parametrize("demand", [0.5, 2, 4.5, 7, 12])
def test_no_shares_are_farther_than_their_bound(demand):
    data = fleet(dispatch(demand), problem="allocation")
    problems = scenario_from_dict(data).problems
    optimum = central_solution(data)[0]
    rng = np.random.default_rng(0)
    proved = 0
    for tolerance in (1e-3, 0.1, 1, 10):
        shares = scattered(rng, optimum)
        shares[::2, 0] -= (shares - optimum)[::2].sum(axis=1)  # in balance, yet wrong
        terms = [
            optimality.share_terms([own] * GUESSES, shares[:, row], tolerance, 5)
            for row, own in enumerate(problems)
        ]
        for each, guess in zip(rows(joined(terms)), shares, strict=True):
            bound = optimality.share_distance(each, tolerance)
            assert abs(guess - optimum).max() <= bound + SOLVER_ERROR
            proved += bound < math.inf
    assert proved > 8


def planned_run(data, folder):
    """The periods that a fleet takes to prove its plan, which must be the solver's."""
    keys = {key: data[key] for key in ("graph", "problem") if key in data}
    p = len(data["plant"]["A"])
    agents = Fleet(data["agents"], folder, p=p, mission=[{"within": 0.01}], **keys)
    agents.run_until(lambda: all(agent.memory.knots for agent in agents.agents), 5000)
    plans = np.array([agent.memory.knots[0][:p] for agent in agents.agents])
    distances = np.linalg.norm(plans - central_solution(data)[0], axis=1)
    assert distances.max() <= 0.01 / 200 + SOLVER_ERROR
    return agents.tick


PLANNED = {
    "a marginal linear generator": lambda: fleet(dispatch(7), problem="allocation"),
    "a fixed load of two entries": lambda: fleet(
        [
            {"objective": {"type": "quadratic", "weight": 2, "center": [1, 0]}, "demand": [0, 1]},
            {"objective": {"type": "quadratic", "center": [0, 3]}, "demand": [0, 0]},
            {
                "objective": "none",
                "constraint": {"type": "box", "low": [0, 0], "high": [0, 0]},
                "demand": [2, 1],
            },
        ],
        p=2,
        problem="allocation",
    ),
    "costs and sets of every kind": lambda: random_problem(1),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANNED)
def test_the_agents_prove_the_solvers_optimum(tmp_path, name):
    planned_run(PLANNED[name](), tmp_path)
