"""What `analyze` and `assess` return, but for the figures, which report/notebook.py adds."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series import metrics
from robustcoord_ros.analysis.series.path_lengths import path_lengths
from robustcoord_ros.analysis.series.route_spells import route_spells, unproved_plans
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.arrival_times import arrival_times
from robustcoord_ros.analysis.verdict.bounds import Bounds
from robustcoord_ros.analysis.verdict.steps import StepResult
from robustcoord_ros.analysis.verdict.useless import Useless
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.route_status import RouteChange

_JSON_SAMPLES = 100  # of the poses
_JSON_POSES = 5_000  # over all agents


@dataclass(frozen=True, eq=False)
class Result:
    """`optimum` and `epsilon` are those at the end of the run. What is not known is None.

    `verdict` is a key of `wording.HEADLINES`, and `reason` explains it.
    Under allocation `optimum` has a row for each agent.
    """

    optimum: Array | None
    steady_error: float | None
    epsilon: float | None
    verdict: str
    reason: str
    warnings: list[str]
    exit_status: int
    run: Run = field(repr=False)
    bounds: Bounds = field(repr=False)
    report: Path | None = None
    useless_bounds: list[Useless] = field(default_factory=list)
    steps: list[StepResult] = field(default_factory=list)

    def __repr__(self) -> str:
        return (
            f"<Result {self.run.name!r}: {self.verdict}, steady error "
            f"{wording.number(self.steady_error)}, epsilon {wording.number(self.epsilon)}>"
        )

    @property
    def times(self) -> Array:
        """(T,) seconds since the start."""
        return self.run.times

    @property
    def error(self) -> Array:
        """(T,) ‖x − 1⊗x*‖ over the agents that are present."""
        return self.run.error

    @property
    def sample_times(self) -> Array:
        """(S,) the times of `x`: every step, but for a large simulation."""
        return self.run.sample_times

    @property
    def x(self) -> Array:
        """(S, N, p) the outputs, formation offsets included; NaN for an agent not recorded."""
        return self.run.x

    @property
    def goals(self) -> Array:
        """(S, N, p) where each output should be at `sample_times`; NaN if that is not known."""
        return self.run.goals_at(self.sample_times)

    @property
    def names(self) -> list[str | None]:
        """Each agent's name; None for one that has none."""
        names = self.run.names
        return [names.get(row + 1) for row in range(len(self.run.recorded))]

    @cached_property
    def poses(self) -> Array | None:
        """(S, N, p + 1) each body's x, y, z if it flies, and heading, at `sample_times`.

        They are the true ones wherever those are known, and NaN for an agent that is no robot.
        """
        return self.run.poses

    @cached_property
    def arrival_times(self) -> Array | None:
        """(N,) since when each robot has stayed at its last place; NaN if it has not arrived."""
        begun = [step for step in self.steps if step.start is not None]
        return arrival_times(self.run, self.epsilon, begun[-1].within if begun else None)

    @cached_property
    def path_lengths(self) -> Array | None:
        """(N,) the metres that each robot's centre has travelled; NaN if that is not known."""
        return path_lengths(self.run)

    @property
    def routes(self) -> list[RouteChange]:
        """Each change of a robot's route or of what it waits for, as (time, agent, status)."""
        return self.run.routes

    @property
    def moving_error(self) -> float | None:
        """The largest distance of an agent from its moving goal, once it has caught up with it."""
        return _peak(self.bounds.moving.errors.ravel()) if self.bounds.moving else None

    @property
    def agent_moving_error(self) -> Array | None:
        """(N,) the same for each agent."""
        return np.fmax.reduce(self.bounds.moving.errors) if self.bounds.moving else None

    @property
    def agent_moving_epsilon(self) -> Array | None:
        """(N,) each agent's largest bound while its goal moved; NaN if one is not proved."""
        moving = self.bounds.moving
        return moving.bounds[moving.applies].max(axis=0) if moving else None

    @property
    def clock_skew(self) -> float | None:
        """The seconds by which the agents' clocks differed at most, for 99 % of a mission."""
        goals = self.run.goals
        known = goals and np.isfinite(goals.slip).all()
        return float(np.percentile(goals.skew, 99)) if goals and known else None

    @property
    def price(self) -> Array | None:
        """Under allocation, the mean of the prices that the agents hold at the end."""
        return _known(metrics.prices(self.run, self._steady_samples[-1:])[1, 0])

    @property
    def optimal_price(self) -> Array | None:
        """The multiplier of the balance at the optimum, from a central solve."""
        if self.run.goals:
            return _known(metrics.optimal_prices(self.run, self._steady_samples[-1:])[0])
        return self.run.epochs[-1].price

    @property
    def imbalance(self) -> float | None:
        """The peak of ‖supply − demand‖ over the last fifth."""
        return _peak(np.linalg.norm(metrics.imbalance(self.run, self._steady_samples), axis=1))

    @property
    def constraint_violation(self) -> float | None:
        """The farthest that an agent is outside its own set in the last fifth."""
        return _peak(metrics.constraint_violation(self.run, self._steady_samples))

    @property
    def min_distance(self) -> float | None:
        """The least distance between two robots' centres in the whole run."""
        return _least(self.run.bodies.approach.distance) if self.run.bodies.approach else None

    @property
    def min_clearance(self) -> float | None:
        """The least room between a robot's body and another, an obstacle or a wall.

        It is negative for an overlap.
        """
        found = self.run.bodies.approach
        return _least(np.fmin(found.between, found.around)) if found else None

    @property
    def remaining_claims(self) -> list[str]:
        """What is proved of a fleet that has an unproved part."""
        return self.run.proof.remaining_claims if self.run.proof else []

    @property
    def bound_text(self) -> str:
        uncertified = self.run.refusal or self.run.unproved_parts
        remark = " (useless)" * bool(self.useless_bounds)
        text = wording.number(self.epsilon)
        largest = float(np.fmax.reduce(self.bounds.epsilon[self.run.steady]))
        if self.bounds.moving and self.epsilon is not None and largest > self.epsilon:
            text += f" at the end, and {wording.number(largest)} before"
        return "none" if uncertified else text + remark

    @property
    def _steady_samples(self) -> Array:
        first = np.searchsorted(self.sample_times, self.times[self.run.steady][0])
        return np.arange(min(int(first), len(self.sample_times) - 1), len(self.sample_times))

    def problem_lines(self) -> dict[str, str]:
        """The price, balance, moving error, constraints and distances that apply, in words."""
        lines = {}
        if self.run.allocation:
            price = wording.vector(self.price, 6)
            best = wording.vector(self.optimal_price, 6)
            lines = {"price": f"{price}; at the optimum {best}"}
            lines["imbalance"] = wording.number(self.imbalance)
        if (error := self.moving_error) is not None and self.agent_moving_epsilon is not None:
            bound = float(self.agent_moving_epsilon.max())
            proved = "not proved" if math.isnan(bound) else wording.number(bound)
            lines["moving error"] = f"{wording.number(error)}; its bound is {proved}"
            if (skew := self.clock_skew or 0.0) > 1e-6:
                lines["clock skew"] = f"{wording.number(1000 * skew)} ms"
        if (violation := self.constraint_violation) is not None:
            lines["constraints"] = f"violated by at most {violation:.3g}" if violation else "kept"
        for name, value in (
            ("min distance", self.min_distance),
            ("min clearance", self.min_clearance),
        ):
            if value is not None:
                lines[name] = f"{wording.number(value)} m"
        return lines

    def summary_lines(self) -> dict[str, str]:
        """The optimum unless all agents have goals, the arrival of robots, and `problem_lines`."""
        optimum = self.optimum
        leg = self.run.epochs[-1].leg
        if optimum is not None and optimum.ndim > 1 and leg and leg.with_goal.any():
            optimum = optimum[np.argmax(~leg.with_goal & self.run.epochs[-1].present)]
        lines = {} if self.run.only_goals else {"optimum": wording.vector(optimum)}
        tracks = self.run.bodies.tracks
        if tracks and self.arrival_times is not None and np.isfinite(self.goals[-1]).any():
            times = self.arrival_times[tracks.rows]
            lines["arrived"] = f"{np.isfinite(times).sum():,} of {len(times):,}"
            if (last := _peak(times)) is not None:
                lines["arrived"] += f", by {wording.seconds(last)}"
        return lines | self.problem_lines()

    @property
    def route_remarks(self) -> list[str]:
        """A sentence for each reason why a plan was not proved."""
        notes = (wording.with_names(note, self.run.names) for note in unproved_plans(self.run))
        return [f"A plan was not proved to arrive: {note.rstrip('.')}." for note in notes]

    def robot_table(self, most: int) -> list[list[str]]:
        """A heading, and a row of words for each of so many robots, or of the last to arrive."""
        tracks = self.run.bodies.tracks
        if not tracks:
            return []
        assert self.poses is not None
        assert self.arrival_times is not None and self.path_lengths is not None
        known = np.isfinite(self.goals[-1]).all(axis=1)
        table = [["robot", "arrival", "path", *(["waited"] if self.routes else []), "last pose"]]
        latest = tracks.rows[np.argsort(self.arrival_times[tracks.rows], kind="stable")[-most:]]
        for row in sorted(latest.tolist()):
            spells = route_spells(self.run, row + 1)
            arrival = "not arrived" if known[row] else "unknown"
            if math.isfinite(self.arrival_times[row]):
                arrival = wording.seconds(self.arrival_times[row])
            elif spells[-1].status.state in ("parked", "away"):
                arrival = spells[-1].status.state
            length = self.path_lengths[row]
            cells = [self.run.label(row + 1), arrival]
            cells.append(f"{length:.2f} m" if math.isfinite(length) else "unknown")
            if self.routes:
                waits = (end - start for start, end, status in spells if status.state == "waiting")
                cells.append(wording.seconds(sum(waits)))
            table.append([*cells, wording.pose(self.poses[-1, row])])
        return table

    def step_table(self) -> list[list[str]]:
        """A heading, and a row of words for each step."""
        rows = [["step", "outcome", "start", "time", "error", "within", "task"]]
        for step in self.steps:
            times = ["" if t is None else wording.seconds(t) for t in (step.start, step.seconds)]
            sizes = [wording.number(size) for size in (step.error, step.within)]
            sizes = sizes if any(times) else ["", ""]
            summary = wording.with_names(step.summary, self.run.names)
            rows.append([step.label, step.outcome, *times, *sizes, summary])
        return rows

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON values. The steady error of a run that diverged is null."""
        steady = self.steady_error
        return {
            "name": self.run.name,
            "method": self.run.certificate.method if self.run.certificate else None,
            **{key: plain(getattr(self, key)) for key in ("optimum", "price", "optimal_price")},
            "imbalance": self.imbalance,
            "constraint_violation": self.constraint_violation,
            "min_distance": self.min_distance,
            "min_clearance": self.min_clearance,
            "by_odometry": list(self.run.bodies.by_odometry),
            "steady_error": steady if steady is not None and math.isfinite(steady) else None,
            "epsilon": self.epsilon,
            "moving_error": self.moving_error,
            "agent_moving_error": plain(self.agent_moving_error),
            "agent_moving_epsilon": plain(self.agent_moving_epsilon),
            "clock_skew": self.clock_skew,
            "steps": [step.to_dict() for step in self.steps],
            "useless_bounds": [each.to_dict() for each in self.useless_bounds],
            "unproved_parts": self.run.unproved_parts,
            "remaining_claims": self.remaining_claims,
            "verdict": self.verdict,
            "reason": self.reason,
            "broken_assumptions": [
                {
                    "assumption": breach.assumption,
                    "agents": list(breach.agents),
                    "start": breach.start,
                    "end": breach.end,
                    "what": breach.what,
                    "detail": breach.detail,
                }
                for breach in self.run.breaches
            ],
            "warnings": list(self.warnings),
            "agents": len(self.run.recorded),
            "duration": float(self.times[-1] - self.times[0]),
            "report": self.report and str(self.report),
            "names": self.names,
            "arrival_times": plain(self.arrival_times),
            "path_lengths": plain(self.path_lengths),
            **self._thinned_poses(),
            "routes": [_plain_route(change) for change in self.routes],
        }

    def _thinned_poses(self) -> dict[str, Any]:
        if self.poses is None:
            return {"pose_times": None, "poses": None}
        most = min(_JSON_SAMPLES, max(_JSON_POSES // len(self.run.recorded), 2))
        kept = metrics.evenly(len(self.poses), most)
        times = self.sample_times[kept].round(9)
        return {"pose_times": plain(times), "poses": plain(self.poses[kept])}


def _plain_route(change: RouteChange) -> dict[str, Any]:
    status = change.status
    lists = {"points": list(map(list, status.points)), "waits_for": list(status.waits_for)}
    return {"time": change.time, "agent": change.agent} | asdict(status) | lists


def plain(values: Array | None) -> Any:
    """Nested lists for strict JSON: what is not finite becomes null."""
    if values is None:
        return None
    finite = np.isfinite(values)
    return (values if finite.all() else np.where(finite, values, np.array(None))).tolist()


def _known(values: Array) -> Array | None:
    return values if np.isfinite(values).all() else None


def _least(values: Array) -> float | None:
    peak = _peak(-values)
    return None if peak is None else -peak


def _peak(values: Array) -> float | None:
    peak = float(np.fmax.reduce(values, initial=np.nan))
    return peak if math.isfinite(peak) else None
