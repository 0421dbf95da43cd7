"""The report's figures in order, each with its caption or with why it is missing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from robustcoord_ros.analysis.report import convergence_figures as convergence
from robustcoord_ros.analysis.report import (
    fleet_figures,
    network_figures,
    problem_figures,
    spatial_figures,
)
from robustcoord_ros.analysis.report.arrival_figure import arrival_figure
from robustcoord_ros.analysis.report.summary import Curves
from robustcoord_ros.analysis.series.run import Run, Trace
from robustcoord_ros.analysis.verdict.result import Result
from robustcoord_ros.analysis.verdict.routed import ArrivedRun
from robustcoord_ros.analysis.wording import number


@dataclass(frozen=True)
class Panel:
    """`key` names the figure's file and the section's anchor."""

    key: str
    title: str
    figure: Figure | None
    caption: str
    wide: bool = False


def draw_panels(result: Result, curves: Curves) -> list[Panel]:
    """A panel that has no figure is left out, unless it says why that is `missing`."""
    run = result.run

    def panel(key: str, title: str, figure: Figure | None, text: str, missing: str = "") -> Panel:
        wide = key in ("error", "agent_bounds", "states", "supply", "timing", "loss", "timeline")
        return Panel(key, title, figure, text if figure else missing, wide)

    size = len(run.recorded)
    matrix = " Each dot is a link." if size > fleet_figures.LAID_OUT else ""
    x = run.symbol
    loss = _loss(run)
    marks = " A vertical line marks the start of a step." * any(log.number for log in run.steps)
    aim = "its goal" if run.only_goals else "the optimum"
    against = "their goals" if run.only_goals else "the optimum of their costs"
    steady = "since the robots arrived" if isinstance(run, ArrivedRun) else "over the last fifth"
    panels = [
        *_spatial_panels(result),
        panel(
            "error",
            "Distance to the goals" if run.only_goals else "Distance to the optimum",
            None if np.isnan(run.error).all() else convergence.error_figure(result),
            f"The error of the agents that are present, against {against} at the time. "
            f"The steady error is its peak {steady}." + marks,
            "Not known: the optimum needs the scenario with every objective, or a certificate.",
        ),
        panel(
            "agent_bounds",
            "Each agent against its own bound",
            convergence.agent_bounds_figure(result),
            f"Each agent's greatest distance from {aim} {steady}."
            + " Amber: the same while the goals moved." * bool(result.bounds.moving),
        ),
        panel(
            "states",
            "States" if x == "x" else "Outputs",
            convergence.states_figure(run),
            f"Each component of {x}. An agent is not drawn while it is away.{marks}",
        ),
        panel(
            "supply",
            "Demand and supply",
            problem_figures.supply_figure(run),
            "The agents' outputs together, and their demands together.",
        ),
        panel(
            "violation",
            "Constraint violation",
            problem_figures.violation_figure(run),
            "The farthest that an agent's output is outside its own set. Only the plan is kept "
            "inside it on the way.",
        ),
        panel(
            "balance",
            "Balance",
            problem_figures.balance_figure(run),
            "The agents' outputs together, less their demands. It is promised only at rest.",
            "Not known: it needs every agent's demand and output.",
        ),
        panel(
            "price",
            "Price",
            problem_figures.price_figure(run),
            "The mean of the agents' prices, in a band from the least to the greatest. Dashed: "
            "the price at the optimum.",
            "Not known: it needs the agents' state topics.",
        ),
        panel(
            "cost_gap",
            "Cost gap",
            convergence.curve_figure(run, *curves["cost_gap"], f"|f({x}) − f({x}*)|"),
            "The sum of the agents' costs at their own states, against its value at the optimum.",
            "Not known: it needs every agent's objective and state.",
        ),
        panel(
            "disagreement",
            "Disagreement",
            convergence.curve_figure(run, *curves["disagreement"], f"‖{x} − 1⊗mean({x})‖"),
            "The agents' distance from their mean. If this is small and the error is not, they "
            "agree on a wrong point.",
            "Not known: no agent that is present was recorded.",
        ),
        panel(
            "graph",
            "Graph",
            None if run.only_goals else fleet_figures.graph_figure(run),
            f"{size:,} agents and {len(run.edges):,} "
            f"{'links' if run.scenario else 'links that the bag shows'}.{matrix}",
        ),
        panel(
            "actuators",
            "Commanded against applied input",
            fleet_figures.actuator_figure(run),
            "Every channel, with the sector drawn in. A declared dead zone, quantisation or "
            "disturbance may lie just beside it.",
            "Not known: the bag holds no applied inputs.",
        ),
        panel(
            "v_drift",
            "Drift of Σv",
            convergence.curve_figure(run, *curves["v_drift"], "‖Σ vᵢ‖"),
            "The protocol needs Σv = 0. Messages in flight move it for a moment; an offset that "
            "lasts would move the point of agreement.",
            "Not known: it needs every agent's state topic.",
        ),
        panel(
            "timing",
            "Loop timing",
            network_figures.timing_figure(run),
            _timing(run),
            f"Every step takes exactly {1000 * run.period:g} ms of simulated time."
            if run.mode in ("simulation", "lockstep")
            else "Not known: the bag holds no two consecutive samples.",
        ),
        panel("loss", "Message loss and delay", network_figures.loss_figure(run), loss, loss),
        panel(
            "timeline",
            "Timeline of faults and stops",
            network_figures.timeline_figure(run),
            "Red: a broken assumption. Amber: timing, or a brief outage. Dots: events.",
            "No fault, stop or other event.",
        ),
    ]
    left_out = ["disagreement", "v_drift"] if run.allocation else ["balance", "price"]
    if run.only_goals:
        left_out += ["cost_gap", "disagreement", "graph", "v_drift"]
    if size == 1:
        left_out.append("loss")
    return [each for each in panels if (each.figure or each.caption) and each.key not in left_out]


def _spatial_panels(result: Result) -> list[Panel]:
    run = result.run
    robots = [agent.robot for agent in run.agents if agent.robot]
    if not run.bodies.tracks:
        missing = "Not known: it needs the robots' pose topics."
        return [Panel("paths", "Paths", None, missing, True)] if robots else []
    ahead = not robots or any(robot.reach for robot in robots)
    paths = "The path of each robot's centre, from its start (dotted) to its end (filled). "
    paths += f"A plus marks {'the goal of its look-ahead point' if ahead else 'its goal'}."
    if np.isfinite(run.headings_at(run.times[-1:])).any():
        paths += " An arrow is the heading that it should have there."
    if any(change.status.points for change in run.routes):
        paths += " A pale band is a route that was planned for it."
    if run.goals:
        paths += " A dashed line is the way of that goal."
    if np.isnan(run.radii).all():
        paths += " No radius is known, so the discs are not to scale."
    if any(event.kind == "park" for event in run.events):
        paths += " A black circle is where a robot was declared to be parked."
    if run.bodies.touches:
        paths += " A red cross marks a robot where it touched something."
    panels = [Panel("paths", "Paths", spatial_figures.paths_figure(run), paths, True)]
    if figure := arrival_figure(result):
        text = (
            "A robot is under way where its bar has its colour. On the right are the length of its "
            "path, and the time since which it has stayed at its last place."
        )
        panels.append(
            Panel(
                "arrivals", "Waits and arrivals" if run.routes else "Arrivals", figure, text, True
            )
        )
    if figure := spatial_figures.approach_figure(run):
        text = "The least over all robots, also between their samples."
        panels.append(Panel("approach", "Closest approach", figure, text, True))
    return panels


def _spread(traces: list[Trace]) -> str:
    values = np.concatenate([trace.values for trace in traces])
    median, high, most = 1000 * np.percentile(values, [50, 99, 100])
    return f"median {number(median)} ms, 99th percentile {number(high)} ms, worst {most:,.1f} ms"


def _timing(run: Run) -> str:
    parts = {"Between samples": run.network.intervals, "Sample to command": run.network.latencies}
    return " ".join(f"{name}: {_spread(traces)}." for name, traces in parts.items() if traces)


def _loss(run: Run) -> str:
    network = run.network
    if run.mode == "simulation" and run.scenario:
        faults = run.scenario.faults
        if not run.conditions.delayed:
            return "The simulated links lose and delay nothing."
        return (
            f"The scenario loses {100 * faults.loss:g} % of the messages, delays them by "
            f"{1000 * faults.delay:g} ms plus up to {1000 * faults.jitter:g} ms, and delays "
            f"commands by {1000 * faults.actuation_delay:g} ms. The delay drawn is the age of "
            "the oldest message in use."
        )
    recorder = f"The recorder missed {100 * network.unrecorded:.2g} % of the samples."
    if total := network.received + network.lost:
        return (
            f"The controllers lost {network.lost:,} of their neighbours' {total:,} messages "
            f"({100 * network.lost / total:.2g} %). {recorder}"
        )
    return f"The bag holds no counts from the controllers' diagnostics. {recorder}"
