"""Where robots on routes stood at the end of a run. The thresholds are not proved.

A robot's own status says only why it stands. Whether it gets anywhere is read from its poses.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.bounds import Bounds, agent_distances
from robustcoord_ros.analysis.verdict.motion import STRETCH, gets_nowhere, stands_still
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.geometry import to_segments
from robustcoord_ros.model.route_status import RouteChange, RouteStatus
from robustcoord_ros.robots.routes.precision import Precision

_UNDER_WAY = ("planning", "driving", "waiting")
_LONG_WAIT = 20.0  # seconds that a plan, or a message that is lost again and again, may take
_ABSENCE = 13.0  # seconds in which the others plan round a robot that has left
_RESTARTS = 3  # routes to one place, of which the last must be shorter than the first
_SHORTER = 0.95
_SAME_PLACE = 1e-3  # metres
_MOVING_PLAN = 1e-3  # the least relative motion of an optimiser's multipliers


@dataclass(eq=False)
class ArrivedRun(Run):
    """Its robots came to their places only within the last fifth, and have stayed since."""

    arrived: float = 0.0

    @property
    def steady(self) -> Array:
        window: Array = self.times >= self.arrived
        return window


def from_arrival(run: Run, bounds: Bounds) -> ArrivedRun | None:
    """A robot stands at the end of its route, so no long wait is needed to show that it stays."""
    latest = Progress(run).latest
    rows = np.flatnonzero(run.epochs[-1].present).tolist()
    if not all(row in latest and latest[row].status.state == "arrived" for row in rows):
        return None
    outside = np.flatnonzero(~(bounds.excess <= 0) | (run.times < run.epochs[-1].start))
    first = int(outside.max(initial=-1)) + 1
    if not (rows and len(outside)) or first > run.sample_steps[-1] or not run.steady[first - 1]:
        return None
    if run.goals and run.goals.moving[-1]:
        return None
    return ArrivedRun(**vars(run), arrived=float(run.times[first]))


def follows_optimiser(run: Run) -> bool:
    """Whether any agent's last place depends on it. That of a robot with a `goal` does not."""
    return not all(own and own.has_goal for own in run.epochs[-1].problems or [None])


class Hindrance(NamedTuple):
    """`why` follows the names of one robot or several. One that `waits` is not the first cause."""

    since: float
    why: str
    waits: bool = False


class Progress:
    """Of the robots that are present at the end. Robots are counted by their rows, from 0."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._last = run.span[1]
        self._present = run.epochs[-1].present
        self._changes: dict[int, list[RouteChange]] = {}
        for change in run.routes:
            known = (
                0 < change.agent <= len(run.agents) and run.agents[change.agent - 1].machine.base
            )
            if known and change.time <= self._last + run.period / 2:
                self._changes.setdefault(change.agent - 1, []).append(change)

    @cached_property
    def latest(self) -> dict[int, RouteChange]:
        """Each one's last status, with the time since which it has had that state in that plan."""
        found = {}
        for row, changes in self._changes.items():
            last = changes[-1]
            for change in reversed(changes):
                if _phase(change.status) != _phase(last.status):
                    break
                last = last._replace(time=change.time)
            if self._present[row] and self._run.recorded[row]:
                found[row] = last
        return found

    @cached_property
    def under_way(self) -> list[int]:
        """Those that have yet to finish a route. None has while the goals move."""
        if self._run.goals and self._run.goals.moving[-1]:
            return []
        return [row for row, last in self.latest.items() if last.status.state in _UNDER_WAY]

    @property
    def finished_at(self) -> float:
        """When the last one finished its route or began to steer; the end if one is under way."""
        times = [last.time for last in self.latest.values()]
        return self._last if self.under_way else max(times, default=self._run.span[0])

    @property
    def without_route(self) -> list[int]:
        """Those for which a plan found none. They may steer for their places all the same."""
        statuses = {row: last.status for row, last in self.latest.items()}
        return [row for row, status in statuses.items() if status.note and not status.points]

    def state(self) -> str:
        """A clause on what the robots that are under way did at the end."""
        doing = {
            "driving": "still on the way",
            "waiting": "waiting for a turn",
            "planning": "waiting for a route",
        }
        clauses = []
        for state, words in doing.items():
            if rows := [row for row in self.under_way if self.latest[row].status.state == state]:
                verb = "were" if len(rows) > 1 else "was"
                clauses.append(f"{_names(rows)} {verb} {words}")
        return ", and ".join(clauses)

    def note(self, rows: list[int]) -> str:
        """What the plan of one of these robots says against itself."""
        return next((note for row in rows if (note := self._status(row).note)), "")

    @cached_property
    def resting(self) -> list[int]:
        """Those that have brought their centres to the end of a route to their present place."""
        run = self._run
        goals = run.goals_at(run.sample_times[-1:])[0]
        found = []
        for row, (since, _, status) in self.latest.items():
            ended = status.state == "arrived" and status.points and since > self._begun
            if ended and math.dist(status.points[-1], goals[row, :2]) <= _SAME_PLACE:
                found.append(row)
        return found

    @cached_property
    def hindered(self) -> dict[int, Hindrance]:
        """The robots that get nowhere by themselves come first, and then those that wait."""
        if self._run.diverged or (self._run.goals and self._run.goals.moving[-1]):
            return {}
        own = {row: found for row in self.latest if (found := self._own_hindrance(row))}
        waiting = (row for row in self.under_way if row not in own)
        return own | {row: found for row in waiting if (found := self._vain_wait(row, own))}

    def _own_hindrance(self, row: int) -> Hindrance | None:
        since, _, status = self.latest[row]
        if status.state in ("arrived", "parked") or self._held_until(row) >= self._last:
            return None
        if row in self.without_route and self._distances[-1, row] > self._run.radii[row]:
            return Hindrance(since, "had no route")
        if (start := self._restarts_since(row)) is not None:
            return Hindrance(start, "set out again and again, and got no nearer")
        if status.state != "driving":
            return None
        run = self._run
        since = max(since, self._held_until(row))
        start = self._last - (_LONG_WAIT if self._lossy else STRETCH)
        if start >= since and stands_still(run, row, start):
            return Hindrance(start, "stood still with no turn to wait for")
        robot = run.agents[row].robot
        assert robot
        if not robot.holonomic:
            start -= math.tau / (run.agents[row].plant.alpha * robot.max_turn_rate)
        left = math.dist(self._centre(row), status.points[-1]) if status.points else math.inf
        if start - STRETCH >= since and gets_nowhere(run, row, start - STRETCH, left):
            return Hindrance(start - STRETCH, "got nowhere with no turn to wait for")
        if self._last - STRETCH >= since and self._is_astray(row):
            return Hindrance(self._last - STRETCH, "strayed far from the route")
        return None

    def _vain_wait(self, row: int, stuck: dict[int, Hindrance]) -> Hindrance | None:
        """A wait is in vain if it comes down to a robot that is stuck, gone, or standing too."""
        since, _, status = self.latest[row]
        if status.state == "driving" or self._held_until(row) >= self._last:
            return None
        awaited = self._awaited(row)
        by = self._waits_for(row)
        why = f"waited for {_names(by)}" if by else "waited in vain for a route"
        if starts := [stuck[other].since for other in awaited & stuck.keys()]:
            return Hindrance(max(since, min(starts)), why, waits=True)
        gone = [other for other in awaited if not self._present[other]]
        start = self._last - (_ABSENCE if gone else _LONG_WAIT)
        if start < max(since, self._begun, *map(self._held_until, {row, *awaited} - {*gone})):
            return None
        if not (gone or by) and self._optimiser_moves(start):
            return None
        if gone or all(stands_still(self._run, other, start) for other in awaited):
            return Hindrance(start, why, waits=True)
        return None

    def _status(self, row: int) -> RouteStatus:
        return self.latest[row].status if row in self.latest else RouteStatus("parked")

    def _waits_for(self, row: int) -> list[int]:
        return [i - 1 for i in self._status(row).waits_for if 0 < i <= len(self._present)]

    def _awaited(self, row: int) -> set[int]:
        """The robots that it waits for, those that they wait for, and so on."""
        found: set[int] = set()
        pending = self._waits_for(row)
        while pending:
            if (other := pending.pop()) not in found:
                found.add(other)
                pending += self._waits_for(other)
        return found

    @cached_property
    def _begun(self) -> float:
        """When the goals were last set, or came to rest."""
        run = self._run
        moved = float(run.moved_until(run.times[-1:])[0])
        return max(run.span[0], run.epochs[-1].start, moved)

    @cached_property
    def _lossy(self) -> bool:
        """Whether a robot may stand for want of its neighbour's leave to come nearer."""
        run = self._run
        faults = run.scenario.faults if run.scenario and run.mode == "simulation" else None
        return bool(run.network.lost or (faults and (faults.loss or faults.delay or faults.jitter)))

    def _held_until(self, row: int) -> float:
        holds = (b for b in self._run.breaches if b.assumption in ("running", "lost", "guard"))
        own = [b.end for b in holds if not b.minor and (not b.agents or row + 1 in b.agents)]
        return max(own, default=self._run.span[0])

    def _centre(self, row: int) -> Array:
        run = self._run
        tracks = run.bodies.tracks
        if not tracks or row not in tracks.rows:
            return np.asarray(run.x[-1, row, :2])
        return np.asarray(tracks.frames(run.times[-1:])[0, tracks.rows == row][0, :2])

    @cached_property
    def _distances(self) -> Array:
        return agent_distances(self._run, False)

    def _restarts_since(self, row: int) -> float | None:
        """A robot on a route that is not proved gives up after a while, and asks for another."""
        routes: dict[int, RouteChange] = {}
        for change in self._changes[row]:
            if change.time >= max(self._begun, self._held_until(row)) and change.status.points:
                routes.setdefault(change.status.plan, change)
        if len(routes) < _RESTARTS:
            return None
        first, *_, last = list(routes.values())[-_RESTARTS:]
        before, now = first.status.points, last.status.points
        same = math.dist(before[-1], now[-1]) <= _SAME_PLACE
        far = math.dist(self._centre(row), now[-1]) > self._run.radii[row]
        no_shorter = _length(now) >= _SHORTER * _length(before)
        lasted = last.time - first.time >= _LONG_WAIT
        tries = self._status(row).state == "driving" and self._last - last.time > _LONG_WAIT
        return first.time if same and far and no_shorter and lasted and not tries else None

    def _is_astray(self, row: int) -> bool:
        run = self._run
        assert run.scenario
        points = np.array(self._status(row).points)
        if not len(points):
            return False
        machine = run.agents[row].machine
        precision = Precision.of(machine, run.period_of(row + 1), run.scenario.robot_delay)
        allowed = precision.strays[0] + precision.noise + run.radii[row]
        gaps = to_segments(self._centre(row), points, np.vstack([points[1:], points[-1:]]))
        return bool(np.linalg.norm(gaps, axis=1).min() > allowed)

    def _optimiser_moves(self, start: float) -> bool:
        """A robot asks for no route until its goal has settled."""
        run = self._run
        v = run.v[run.sample_times >= start]
        size = np.fmax.reduce(abs(run.v), axis=None)
        return follows_optimiser(run) and bool(abs(v[-1] - v[0]).max() > _MOVING_PLAN * size)


def _phase(status: RouteStatus) -> tuple[str, int]:
    return status.state, status.plan


def _names(rows: list[int]) -> str:
    return wording.agents(row + 1 for row in rows)


def _length(points: tuple[tuple[float, float], ...]) -> float:
    return sum(map(math.dist, points, points[1:]))
