"""Listens to the topics of a scenario's machines for a few seconds, and judges them."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace

import rclpy
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future
from robustcoord.msg import Heartbeat

from robustcoord_ros.backends import backend_of
from robustcoord_ros.nodes.common.client_node import client_node
from robustcoord_ros.nodes.common.discovery_buffer import enlarge_discovery_buffers
from robustcoord_ros.nodes.common.heartbeat import hear_heartbeats
from robustcoord_ros.nodes.common.rival_runs import REMEDY, conflict
from robustcoord_ros.nodes.common.spin import fastest_executor, spin_until
from robustcoord_ros.nodes.doctor import graph
from robustcoord_ros.nodes.doctor.check import Check, Setting
from robustcoord_ros.nodes.doctor.finding import Finding
from robustcoord_ros.nodes.doctor.frames import frame_findings
from robustcoord_ros.nodes.doctor.joints import JointCheck
from robustcoord_ros.nodes.doctor.robots import RobotCheck

_CHECKS: dict[str, Callable[[Node, Setting, int], Check]] = {  # by the back end's name
    "robot": RobotCheck,
    "joint": JointCheck,
}
# Real seconds. Discovery can take 3 s, and the pace of another clock is known after 2 s.
_LISTEN = 3.5  # after the last machine or rival was found
_PATIENCE = 7.0  # for a machine that is not
_REVIEW = 0.05
_NAME = "doctor_recorder"  # an adapter takes no node with such a name for a driver


def examine(setting: Setting) -> list[Finding]:
    """Of the agents whose machine is `on_topics`, and of the fleet."""
    agents = setting.scenario.agents
    backends = {number: backend_of(agents[number - 1]) for number in setting.share}
    beats: dict[int, Heartbeat] = {}  # the newest of each run
    with client_node(_NAME) as node, contextlib.ExitStack() as stack:
        enlarge_discovery_buffers()
        hear_heartbeats(node, setting.fleet, lambda beat: beats.update({beat.run: beat}))
        checks = []
        for number, backend in backends.items():
            if backend.on_topics:
                own = _agent_node(setting, number)
                stack.callback(own.destroy_node)
                checks.append(_CHECKS[backend.name](own, setting, number))
        _listen(node, checks)
        taken = {topic for check in checks for topic in check.topics}
        found = [
            replace(each, agent=check.number) for check in checks for each in check.findings(taken)
        ]
        sightings = [check.sighting() for check in checks if isinstance(check, RobotCheck)]
        return [
            *_runs(setting, list(beats.values())),
            *_simulator(node, checks),
            *found,
            *frame_findings([each for each in sightings if each]),
        ]


def _agent_node(setting: Setting, number: int) -> Node:
    return rclpy.create_node(
        f"{_NAME}_{os.getpid()}",
        namespace=f"{setting.fleet}/agent_{number}",
        parameter_overrides=[Parameter("use_sim_time", value=setting.sim_time)],
        start_parameter_services=False,
        enable_rosout=False,
    )


def _listen(node: Node, checks: Sequence[Check]) -> None:
    """Until no check has found anything new for a while."""
    done: Future = Future()
    start = reviewed_at = time.monotonic()
    end = start + _LISTEN
    seen: set[tuple[int, Hashable]] = set()

    def review() -> None:
        nonlocal end, reviewed_at
        for check in checks:
            check.review()
        now = time.monotonic()
        if news := {(check.number, check.discovered) for check in checks} - seen:
            seen.update(news)
            end = now + _LISTEN
            if not all(check.heard and check.connected for check in checks):
                end = max(end, start + _PATIENCE)
        elif reviewed_at >= end and not done.done():  # so all that came in time has been handled
            done.set_result(None)
        reviewed_at = now

    # Not between timed spins: the events executor ignores a timeout for as long as it has work.
    node.create_timer(_REVIEW, review)
    executor = fastest_executor()
    try:
        for each in (node, *(check.node for check in checks)):
            executor.add_node(each)
        spin_until(executor, done)
    finally:
        executor.shutdown()


def _runs(setting: Setting, beats: Sequence[Heartbeat]) -> Iterator[Finding]:
    for beat in (each for each in beats if not each.ended):
        running = f"a fleet is running in the namespace {setting.fleet or '/'}"
        figures = {"agents": list(beat.agents), "fleet_size": beat.fleet_size}
        if reason := conflict(beat, setting.share, len(setting.scenario.agents)):
            yield Finding("fleet", "fail", f"{running}: {reason}; {REMEDY}", None, figures)
        else:
            yield Finding("fleet", "ok", f"{running}, with another host's agents", None, figures)


def _simulator(node: Node, checks: Sequence[Check]) -> Iterator[Finding]:
    sources = graph.publishers(node, "/clock")
    figures = {"publishers": sources}
    if clocks := [check.simulator for check in checks if check.simulator]:
        trouble = clocks[0].trouble()
        detail = trouble or f"/clock runs, from {graph.named(sources)}"
        yield Finding("clock", "fail" if trouble else "ok", detail, "/clock", figures)
    elif sources:
        detail = (
            f"/clock is published by {graph.named(sources)}; if the machines are in that "
            "simulator, give --use-sim-time"
        )
        yield Finding("clock", "warn", detail, "/clock", figures)
