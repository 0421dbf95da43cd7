"""The true error of machines that follow a moving optimum, beside other ways to follow it.

Every way drives the same machines with the same trackers. The others give a tracker their newest
estimate of the optimum, with no feed-forward, and see each cost only when its time has come. tvopt
gets the best of five step sizes. It is GPL, so it is used only if it is installed.
"""

from __future__ import annotations

import importlib.util
from collections.abc import Callable, Iterator

import numpy as np
from _fleet import scenarios, table
from _options import option_parser
from support.moving_machine import worst_on_trajectory

from robustcoord_ros import api
from robustcoord_ros.methods import Agents, make_law
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.simulator import simulate
from robustcoord_ros.simulation.true_plants import TruePlants

AFTER = 0.25  # of a run, that is left out for every way to get going


def ring_of_motors(size: int, loss: float = 0.0) -> dict:
    """Each centre is a sinusoid of its own. Their weighted mean peaks at about 5 rad/s."""
    rng = np.random.default_rng(size)
    times = np.linspace(0, 4 * np.pi, 127)
    agents = []
    for weight, amplitude in rng.uniform([1, 1.5], [3, 3.5], (size, 2)).tolist():
        center = {"times": times.tolist(), "values": (amplitude * (1 - np.cos(2 * times))).tolist()}
        agents.append({"objective": {"type": "quadratic", "weight": weight, "center": center}})
    return scenarios.shipped("moving_motors", graph="ring", agents=agents, faults={"loss": loss})


def run_times(scenario) -> np.ndarray:
    return np.arange(round(scenario.duration / scenario.period) + 1) * scenario.period


def peak(outputs, goals) -> float:
    return float(abs(outputs - goals)[int(AFTER * len(goals)) :].max())


def driven(scenario, certificate, prepare: Callable) -> np.ndarray:
    """The true outputs on a perfect network, when `prepare(law, step)` comes before each step."""
    fleet, agents = Agents.of(scenario), scenario.agents
    law = make_law(certificate, fleet)
    truths, starts = [agent.truth for agent in agents], [agent.x0 for agent in agents]
    plants = TruePlants(scenario.period, fleet.numbers, fleet.machines, truths, starts)
    arcs, outputs = scenario.graph.arcs, []
    for step, time in enumerate(run_times(scenario)):
        outputs.append(plants.outputs().copy())
        readings = plants.measure(np.full(len(agents), step))
        prepare(law, step)
        if step:
            law.step(readings, law.x[arcs.sources], law.flows[arcs.reverse])
        else:
            law.start(readings)
        plants.step(law.inputs(), time)
    return np.array(outputs)


def changed_each_period(scenario, certificate) -> np.ndarray:
    """What a program can do without trajectories: send each agent its problem in every period."""

    def prepare(law, step):
        time = step * scenario.period
        law.set_problems([agent.task.problem_at(time) for agent in scenario.agents])

    return driven(scenario, certificate, prepare)


def following(scenario, certificate, estimates) -> np.ndarray:
    def prepare(law, step):
        for row, estimate in enumerate(estimates[step]):
            law.set_target(row, estimate, False)

    return driven(scenario, certificate, prepare)


def prediction_correction(scenario, step_size: float, iterations: int) -> Iterator[np.ndarray]:
    """tvopt's dual ascent, on each cost's extrapolation and then on the cost itself."""
    from tvopt import costs, distributed_solvers, networks, prediction

    times, dynamic = run_times(scenario), []
    for agent in scenario.agents:
        weight, centers = agent.objective.ell, agent.curves["objective"].at(times)[:, 0]
        samples = [costs.Quadratic_1D(weight, -weight * center) for center in centers]
        dynamic.append(costs.DiscreteDynamicCost(samples, t_s=1))
    predictions = [prediction.ExtrapolationPrediction(cost, order=2) for cost in dynamic]
    network = networks.Network(scenario.graph.adjacency.toarray())

    def solved(parts, duals):
        problem = {"f": costs.SeparableCost(parts), "network": network}
        return distributed_solvers.dual_ascent(problem, step_size, duals, iterations)

    duals = 0
    for step in range(len(times)):
        estimates, duals = solved([cost.sample(step) for cost in dynamic], duals)
        yield estimates.reshape(-1, 1)
        for each in predictions:
            each.update(step)
        _, duals = solved([each.prediction for each in predictions], duals)


def tvopt_cell(scenario, certificate, goals, iterations: int) -> str:
    """The machines' error, and in brackets that of the estimates alone."""
    if not importlib.util.find_spec("tvopt") or scenario.problem == "allocation":
        return "not run"
    least = min(agent.objective.mu for agent in scenario.agents)
    with np.errstate(all="ignore"):
        tried = [
            np.array(list(prediction_correction(scenario, share * least, iterations)))
            for share in (0.5, 0.8, 1.1, 1.5, 2.0)
        ]
    best = min(tried, key=lambda estimates: np.nan_to_num(peak(estimates, goals), nan=np.inf))
    return f"{peak(following(scenario, certificate, best), goals):.2g} ({peak(best, goals):.2g})"


def machines(short: bool) -> None:
    cases = {
        "two motors": lambda: scenarios.shipped("moving_motors"),
        "ring of 5 motors": lambda: ring_of_motors(5),
        "ring of 12 motors": lambda: ring_of_motors(12),
        "the same, 30 % loss": lambda: ring_of_motors(12, 0.3),
        "`dispatch_day`": lambda: scenarios.shipped("dispatch_day"),
    }
    rows = []
    for name, make in list(cases.items())[: 1 if short else None]:
        scenario = scenario_from_dict(make())
        certificate = api.certify(scenario)
        goals = scenario.first_leg.goals_at(run_times(scenario))
        bound = max(certificate.summary()["agent_moving_epsilon"])
        row = [name, f"{bound:.2g}", f"{peak(simulate(scenario, certificate).x, goals):.2g}"]
        if not scenario.faults:
            row.append(f"{peak(changed_each_period(scenario, certificate), goals):.2g}")
            row.append(f"{peak(following(scenario, certificate, goals), goals):.2g}")
            row += [
                tvopt_cell(scenario, certificate, goals, count) for count in (1, 5)[: 2 - short]
            ]
        rows.append(row + ["not run"] * (7 - len(row)))
    ways = ["trajectories", "costs changed each period", "the exact optimum"]
    table(["fleet", "proved", *ways, "tvopt, 4 rounds a period", "tvopt, 20"], rows)


def sinusoids(short: bool) -> None:
    """The first agent of `motors`, against the adversary of the tests. Each peaks at 5 rad/s."""
    waves = {
        "2.5 (1 − cos 2t)": (lambda t: 2.5 * (1 - np.cos(2 * t)), [0.1]),
        "0.5 (1 − cos 10t)": (lambda t: 0.5 * (1 - np.cos(10 * t)), [0.02]),
        "5 sin t": (lambda t: 5 * np.sin(t), [0.25, 0.1, 0.05]),
    }
    data = scenarios.shipped("motors")
    rows = []
    for name, (wave, gaps) in list(waves.items())[: 1 if short else None]:
        for gap in gaps:
            times = np.linspace(0, 2 * np.pi, round(2 * np.pi / gap) + 1)
            center = {"times": times.tolist(), "values": wave(times).tolist()}
            cost = {"type": "quadratic", "center": center}
            agent = {"plant": data["agents"][0]["plant"], "objective": cost}
            scenario = scenario_from_dict(data | {"agents": [agent, agent]})
            certificate = api.certify(scenario)
            bound = certificate.summary()["agent_moving_epsilon"][0]
            worst = worst_on_trajectory(scenario, certificate, start=0.3)
            rows.append([name, f"{gap:g}", f"{bound:.2f}", f"{worst:.2f}"])
    table(["sinusoid", "seconds between points", "proved, rad", "worst found, rad"], rows)


def planning(short: bool) -> None:
    """The periods from the start until a path sets out, which is when its goal has been proved."""
    rows = []
    for size in (5,) if short else (5, 12, 50):
        row = [str(size)]
        for loss in (0.0, 0.3):
            data = ring_of_motors(size, loss) | {"mission": [{"speed": 1}], "duration": 10}
            for entry in data["agents"]:
                entry["objective"]["center"] = max(entry["objective"]["center"]["values"])
            scenario = scenario_from_dict(data)
            events = simulate(scenario, api.certify(scenario)).events
            departed = next(event.time for event in events if event.kind == "step_departed")
            row.append(f"{departed / scenario.period:.0f}")
        rows.append(row)
    table(["ring", "periods to plan", "with 30 % loss"], rows)


def formations() -> None:
    """The largest change of a distance between two robots, with a `speed` and with none."""
    first = {"within": 0.05}
    cases = {
        "`patrol`, first side": {"go_to": [2, -1.5]},
        "a half turn": {"turn": "180 deg"},
    }
    rows = []
    for name, step in cases.items():
        row = [name]
        for keys in ({"speed": 0.2}, {}):
            data = scenarios.shipped("patrol", mission=[first, step | keys], duration=45)
            for entry, speed in zip(data["agents"].values(), (0.4, 0.3, 0.25), strict=True):
                entry["robot"]["max_speed"] = speed
            scenario = scenario_from_dict(data)
            run = simulate(scenario, api.certify(scenario))
            began = [event.time for event in run.events if event.kind == "step_started"][1]
            places = run.x[run.sample_times >= began]
            distances = np.linalg.norm(places[:, :, None] - places[:, None], axis=3)
            row.append(f"{abs(distances - distances[0]).max():.2g}")
        rows.append(row)
    table(["step", "with a speed", "with none"], rows)


if __name__ == "__main__":
    short = option_parser(__doc__).parse_args().short
    machines(short)
    sinusoids(short)
    planning(short)
    formations()
