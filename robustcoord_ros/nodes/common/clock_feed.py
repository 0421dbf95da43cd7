"""One reader of /clock for a whole process, which takes no more messages than it needs.

rclpy gives each node a subscription, and calls Python for each message. Simulators send a thousand
a second. Here the newest one is taken when someone asks the time, or when a timer is about due.
"""

from __future__ import annotations

import struct
import time
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage

from robustcoord_ros.nodes.common import topics

TOPIC = "/clock"
_FAST = 250  # messages in a real second, above which waking for each costs more than polling
_SHORTEST_SLEEP = 1_000_000  # nanoseconds
_LONGEST_SLEEP = 50_000_000
_MARGIN = 1.1  # on the simulator's pace, so that a poll comes early rather than late
_REVIEW = 0.25  # real seconds over which the clock's pace is measured


class ClockFeed:
    """Takes over the nodes' subscriptions to /clock, and their timers on ROS time. Make it before
    the executor has the nodes.

    The executor sees the reader only while there are such timers and the clock is slow. With a fast
    clock, they are served by polls that aim at the next one. The events executor would fire a timer
    twice, and skip its next period, if the time moved twice before the timer's turn came.
    """

    def __init__(self, nodes: list[Any], steady_clock: Clock) -> None:
        self._node = node = nodes[0]
        self._clocks = [each.get_clock() for each in nodes]
        self._timers = [(each, own) for each in nodes for own in each.timers if _on_ros_time(own)]
        for each, timer in self._timers:
            each._timers.remove(timer)  # rclpy has no public way to keep it from the executor
        self._recorders = []
        for each in nodes:
            for subscription in [own for own in each.subscriptions if own.topic == TOPIC]:
                if subscription.raw:
                    self._recorders.append(subscription.callback)
                each.destroy_subscription(subscription)
        qos = topics.receiving()
        self._reader = node.create_subscription(ClockMessage, TOPIC, self._hear, qos, raw=True)
        self._poll_timer = node.create_timer(1.0, self._poll, clock=steady_clock)
        self._poll_timer.cancel()
        self._stamp = 0
        self._messages = 0
        self._tick = 0  # the least step of the clock since the last review
        self._pace = 1.0
        self._reviewed = (time.monotonic(), 0)
        self._watched = True
        self._watch(bool(self._timers))

    def read(self) -> int:
        """The newest time in nanoseconds, or 0 before the first. It sets the nodes' clocks too."""
        if not self._watched:
            with self._reader.handle:
                taken = self._reader.handle.take_message(ClockMessage, True)
            if taken:
                self._take(taken[0])
        return self._stamp

    def review(self) -> None:
        """Call it at each tick of the host."""
        real = time.monotonic()
        then, stamp = self._reviewed
        if not self._timers or real - then < _REVIEW:
            return
        self._pace = max(self.read() - stamp, 0) / 1e9 / (real - then)
        if self._watched:
            fast = self._messages > _FAST * (real - then)
        else:  # most messages were passed over, but two polls in a row show the clock's step
            fast = self._pace * 1e9 > _FAST / 2 * self._tick > 0
        self._reviewed = (real, self._stamp)
        self._messages = self._tick = 0
        if fast == self._watched:
            self._watch(not fast)
            if fast:
                self._poll()
            else:
                self._poll_timer.cancel()

    def release(self) -> None:
        """Give the reader and the timers back to their nodes, which destroy them."""
        for node, timer in self._timers:
            node._timers.append(timer)
        self._watch(True)

    def _watch(self, watched: bool) -> None:
        if watched != self._watched:
            self._watched = watched
            listed = self._node._subscriptions
            (listed.append if watched else listed.remove)(self._reader)
            if executor := self._node.executor:
                executor.wake()

    def _poll(self) -> None:
        self.read()
        self._fire()
        waits = (timer.time_until_next_call() for _, timer in self._timers)
        soonest = min((wait for wait in waits if wait is not None), default=_LONGEST_SLEEP)
        sleep = soonest / (_MARGIN * max(self._pace, 1.0))
        self._poll_timer.timer_period_ns = min(max(int(sleep), _SHORTEST_SLEEP), _LONGEST_SLEEP)
        self._poll_timer.reset()

    def _hear(self, raw: bytes) -> None:
        self._messages += 1
        self._take(raw)
        self._fire()

    def _fire(self) -> None:
        for _, timer in self._timers:
            if timer.is_ready():
                with timer.handle:
                    timer.handle.call_timer()
                timer.callback()

    def _take(self, raw: bytes) -> None:
        seconds, nanoseconds = struct.unpack_from("<iI" if raw[1] & 1 else ">iI", raw, 4)
        stamp = max(seconds * 10**9 + nanoseconds, 0)
        if (step := stamp - self._stamp) > 0:
            self._tick = min(self._tick or step, step)
        self._stamp = stamp
        now = Time(nanoseconds=stamp, clock_type=ClockType.ROS_TIME)
        for clock in self._clocks:
            clock.set_ros_time_override(now)
        for record in self._recorders:
            record(raw)


def _on_ros_time(timer: Any) -> bool:
    return bool(timer.clock.clock_type == ClockType.ROS_TIME)
