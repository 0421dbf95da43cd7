"""The robot that gathers every start and goal, and hands out the routes. It then does no more."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots import separation
from robustcoord_ros.robots.routes.messages import Epoch, Message, Order
from robustcoord_ros.robots.routes.plan import Journey, Plan
from robustcoord_ros.robots.routes.precision import LEVELS

Submit = Callable[[Callable[[], Plan]], "Future[Plan]"]
_SLACK = 1e-3  # metres


def at_once(work: Callable[[], Plan]) -> Future[Plan]:
    done: Future[Plan] = Future()
    done.set_result(work())
    return done


class Coordinator:
    """Each new request begins an epoch, in which all robots stop and say where they stand."""

    def __init__(self, last: Epoch, size: int, workspace: Workspace, submit: Submit) -> None:
        """Its epochs count on from `last`."""
        self.epoch = last
        self._size = size
        self._workspace = workspace
        self._submit = submit
        self._tickets: dict[int, tuple[int, int]] | None = None  # of the requests that it answers
        self._parked: Mapping[int, separation.Message] = {}
        self._rows: list[int] = []  # the agent of each journey
        self._plan: Future[Plan] | None = None  # None with tickets: the robots steer
        self._over = False
        self.missing: list[int] = []  # the robots whose request it lacks
        self.begin()

    def begin(self) -> None:
        agent, incarnation, count = self.epoch
        self.epoch = agent, incarnation, count + 1
        self._tickets = None
        self._over = False

    def review(
        self,
        reports: Mapping[int, Message],
        parked: Mapping[int, separation.Message],
        lost: Collection[int],
    ) -> None:
        """`reports` has the newest from each robot. Those that are `lost` are not waited for."""
        living = [i for i in range(1, self._size + 1) if i not in parked and i not in lost]
        heard = {i: reports[i] for i in living if i in reports}
        tickets = {i: (report.incarnation, report.ticket) for i, report in heard.items()}
        if self._tickets is None:
            # A robot whose controller has yet to hear of a new step still has the old goal.
            steps = 0, max((report.step for report in heard.values()), default=0)
            ready = {
                i
                for i, report in heard.items()
                if report.epoch == self.epoch and report.ready and report.step in steps
            }
            self.missing = [i for i in living if i not in ready]
            if not self.missing and (not self._plan or self._plan.done()):
                self._tickets = tickets
                self._parked = dict(parked)
                self._over = any(report.steers for report in heard.values())
                self._plan = None if self._over else self._start_plan(reports, heard.keys())
        elif tickets != self._tickets or not _same_balls(parked, self._parked):
            self.begin()
        elif not self._over:
            self._over = all(each.epoch == self.epoch and each.finished for each in heard.values())

    def order(self, report: Message) -> Order | None:
        """For the sender of this report. It has the route only while that has not been taken."""
        if not (self._tickets and (ticket := self._tickets.get(report.agent))):
            return None
        if not self._plan:
            return Order(ticket, over=True, steer=True)
        if not self._plan.done():
            return None
        plan = self._plan.result()
        route = plan.routes[self._rows.index(report.agent)]
        if route and report.epoch == self.epoch and report.ordered:
            route = None
        elif route:
            by_agent = (each._replace(other=self._rows[each.other]) for each in route.dependencies)
            route = replace(route, dependencies=tuple(by_agent))
        return Order(ticket, route, plan.level, next(iter(plan.objections), ""), self._over)

    def _start_plan(self, reports: Mapping[int, Message], living: Collection[int]) -> Future[Plan]:
        journeys = {
            i: report.journey if i in living else replace(report.journey, goal=None)
            for i, report in reports.items()
        }
        journeys |= {i: _standing(i, ball, journeys.get(i)) for i, ball in self._parked.items()}
        self._rows = sorted(journeys)
        return self._submit(partial(_plan, self._workspace, [journeys[i] for i in self._rows]))


def _plan(workspace: Workspace, journeys: list[Journey]) -> Plan:
    from robustcoord_ros.robots.routes.planner import plan_routes  # only one robot needs it

    return plan_routes(workspace, journeys)


def _same_balls(a: Mapping[int, separation.Message], b: Mapping[int, separation.Message]) -> bool:
    return a.keys() == b.keys() and all(
        math.dist(a[i].position, b[i].position) + abs(a[i].radius - b[i].radius) <= _SLACK
        for i in a
    )


def _standing(agent: int, ball: separation.Message, last: Journey | None) -> Journey:
    centre = ball.position
    return Journey(
        name=last.name if last else f"agent {agent}",
        start=centre[:2],
        goal=None,
        clearances=(ball.radius + _SLACK,) * LEVELS,
        radius=ball.radius,
        speed=1.0,
        turn_rate=math.inf,
        heights=(centre[2] - ball.radius, centre[2] + ball.radius) if len(centre) > 2 else None,
    )
