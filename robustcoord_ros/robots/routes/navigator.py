"""One robot's part in the routes: whom it tells what, and whose orders it takes."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.route_goal import Goal
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.robots.routes.brief import Place, Traveller
from robustcoord_ros.robots.routes.coordinator import Coordinator, Submit, at_once
from robustcoord_ros.robots.routes.driver import Driver
from robustcoord_ros.robots.routes.goal_filter import GoalFilter
from robustcoord_ros.robots.routes.messages import NO_EPOCH, Message
from robustcoord_ros.robots.safety_filter import SafetyFilter

_ASKING = 0.09  # seconds between messages to a robot from which it needs an answer
_REPORTING = 0.5  # seconds between reports to the coordinator otherwise
_ASK_AHEAD = 4.0  # seconds of its way, for which a robot asks whether that is free
_SILENT = 5.0  # seconds without an answer
_SLACK = 0.1  # metres that a guess may move with no new plan, since the controller follows it
_CENTRE_SLACK = 1e-3  # the same for a robot that rests where its route ends


class Navigator:
    """Sits above the safety filter, so no message and no fault of its own can cause a collision.

    Set `goal` whenever the controller sends one.
    """

    def __init__(
        self,
        traveller: Traveller,
        safety_filter: SafetyFilter,
        pose: tuple[float, ...],
        submit: Submit = at_once,
    ) -> None:
        """`pose` is the scenario's."""
        self.goal: Goal | None = None
        self.driver = Driver(traveller, safety_filter, Place(pose[:-1], pose[-1]))
        self._filter = safety_filter
        self._own = safety_filter.assignment
        self._others = sorted(safety_filter.surroundings.pairs)
        self._submit = submit
        base = traveller.precision.base
        self._period = traveller.precision.period
        self._ask_ahead = _ASK_AHEAD * base.max_speed
        slack = _CENTRE_SLACK if traveller.stays else _SLACK
        self._goals = GoalFilter(traveller.brief.places, slack)
        self._coordinator: Coordinator | None = None
        self._epoch = NO_EPOCH
        self._plans = 0  # the highest count of any epoch
        self._disturbed = False
        self._heard: dict[int, Message] = {}
        self._passed: dict[int, int] = {}  # by agent, in this epoch
        self._spoke_at: dict[int, float] = {}
        self._unanswered: dict[int, float] = {}  # seconds, by the robot that owes an answer
        self._sequence = 0
        self._exchanged_at = self._commanded_at = -math.inf

    @property
    def silent(self) -> list[int]:
        """The robots that have long owed this one an answer."""
        parked = self._filter.parked
        return [i for i, time in self._unanswered.items() if time > _SILENT and i not in parked]

    @property
    def status(self) -> RouteStatus:
        driver = self.driver
        follower = driver.follower
        waits_for: Iterable[int] = ()
        if driver.arrived:
            state = "arrived"
        elif driver.steers:
            state = "steering"
        elif follower:
            state = "waiting" if follower.waiting else "driving"
            waits_for = follower.awaited(self._passed, 0.0) if follower.waiting else ()
        else:
            state = "waiting" if driver.order else "planning"
            waits_for = self.silent
        corners = follower.route.points[list(follower.route.corners)].tolist() if follower else []
        return RouteStatus(
            state,
            self._epoch[2],
            driver.request.step,
            tuple((x, y) for x, y in corners),
            tuple(sorted(waits_for)),
            bool(follower) and not driver.objection,
            driver.objection,
        )

    def exchange(
        self,
        pose: tuple[float, ...],
        now: float,
        messages: Iterable[Message],
        driven: bool,
        paused: bool = False,
    ) -> list[tuple[int, Message]]:
        """Call once a period. It is `driven` while its controller's commands are in force.

        It is `paused` while the whole fleet is held. So it is before its first planes are agreed.
        """
        paused = paused or bool(self._filter.unheard())
        seconds = 0.0 if paused else min(now - self._exchanged_at, 2 * self._period)
        self._exchanged_at = now
        asking = {each.agent for each in messages if self._take(each) and each.wants_reply}
        self._disturbed |= bool(self.goal and self.goal.disturbed)
        driver = self.driver
        driver.ask(self._goals.update(self.goal, seconds, driven, self._disturbed))
        lost = self.silent if self._disturbed else []
        away = {*self._filter.parked, *lost}
        leader = min([self._own.agent, *(i for i in self._others if i not in away)])
        if leader == self._own.agent:
            self._coordinate(pose, lost)
        else:
            self._coordinator = None
            if word := self._heard.get(leader):
                self._obey(word)
        driver.review(pose, now, self._passed)
        pauses = self._pauses(leader, lost)
        watched = self._others if self._coordinator else pauses
        self._unanswered = {i: self._unanswered.get(i, 0.0) + seconds for i in watched}
        due = {i for i, pause in pauses.items() if now - self._spoke_at.get(i, -math.inf) >= pause}
        self._spoke_at |= dict.fromkeys(asking | due, now)
        return [(i, self._message(pose, i, i not in asking)) for i in sorted(asking | due)]

    def command(self, pose: tuple[float, ...], now: float, velocity: Array | None) -> Array:
        """The channels to send, with the controller's velocity. None if the robot is held."""
        seconds = min(now - self._commanded_at, 2 * self._period)
        self._commanded_at = now
        if velocity is None:
            self.driver.blocked_for = 0.0
            return self._filter.command(pose, now, np.zeros(len(pose) - 1))
        return self.driver.command(pose, now, seconds, velocity)

    def _take(self, message: Message) -> bool:
        last = self._heard.get(message.agent)
        if last and (message.incarnation, message.sequence) <= (last.incarnation, last.sequence):
            return False
        self._heard[message.agent] = message
        self._unanswered.pop(message.agent, None)
        self._disturbed |= message.disturbed
        if message.epoch == self._epoch:
            self._passed[message.agent] = max(message.passed, self._passed.get(message.agent, 0))
        return True

    def _coordinate(self, pose: tuple[float, ...], lost: list[int]) -> None:
        own = self._own
        if not self._coordinator:
            last = own.agent, own.incarnation, self._plans
            size = len(self._others) + 1
            self._coordinator = Coordinator(last, size, own.workspace, self._submit)
        coordinator = self._coordinator
        report = self._message(pose, 0, False)
        coordinator.review(self._heard | {own.agent: report}, self._filter.parked, lost)
        self._obey(report._replace(epoch=coordinator.epoch, order=coordinator.order(report)))

    def _obey(self, word: Message) -> None:
        """Of the robot that it takes for the coordinator."""
        driver = self.driver
        if word.epoch[0] != word.agent:
            return
        if word.epoch != self._epoch:
            if self._epoch[0] not in (0, word.agent):  # it may come back to one that it has left
                driver.ask_again()
            self._epoch = word.epoch
            self._plans = max(self._plans, word.epoch[2])
            self._passed = {}
            driver.stop()
        if word.order and word.order.ticket == (self._own.incarnation, driver.ticket):
            driver.take(word.order)

    def _pauses(self, leader: int, lost: list[int]) -> dict[int, float]:
        """The robots that it asks, again and again, with the seconds between two questions."""
        follower = self.driver.follower
        pauses = dict.fromkeys(lost, _REPORTING)
        if self._coordinator:
            pauses |= dict.fromkeys(self._coordinator.missing, _ASKING)
        else:
            pauses[leader] = _REPORTING if self.driver.order else _ASKING
        if follower:
            pauses |= dict.fromkeys(follower.awaited(self._passed, self._ask_ahead), _ASKING)
        asked = pauses.keys() - {self._own.agent, *self._filter.parked}
        return {other: pauses[other] for other in asked}

    def _message(self, pose: tuple[float, ...], receiver: int, wants_reply: bool) -> Message:
        driver = self.driver
        order = None
        if self._coordinator and receiver in self._heard:
            order = self._coordinator.order(self._heard[receiver])
        self._sequence += 1
        return Message(
            self._own.agent,
            self._own.incarnation,
            self._sequence,
            self._epoch,
            driver.ticket,
            driver.journey(pose),
            step=driver.request.step,
            ready=driver.ready,
            steers=driver.request.kind == "steer",
            ordered=bool(driver.order),
            passed=driver.passed,
            finished=driver.finished,
            disturbed=self._disturbed,
            wants_reply=wants_reply,
            order=order,
        )
