"""Runs nodes in this process until it is told to end."""

from __future__ import annotations

import contextlib
import gc
import inspect
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import ParameterEvent
from rcl_interfaces.srv import GetParameters
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from rclpy.type_support import check_for_type_support
from robustcoord.msg import Event
from rosgraph_msgs.msg import Clock

from robustcoord_ros.errors import InputError
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.host import Host
from robustcoord_ros.nodes.common.output import never_blocking

try:
    from rclpy.experimental import EventsExecutor as _FastestExecutor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as _FastestExecutor  # type: ignore[assignment]

_TEARDOWN = 8  # seconds


def fastest_executor() -> Any:
    """The events executor where rclpy has it; it takes well under half the CPU time."""
    return _FastestExecutor()


def load_common_types() -> None:
    """Load the libraries of the types that every node uses, as rclpy would on first use."""
    from type_description_interfaces.srv import GetTypeDescription  # which Humble lacks

    for kind in (ParameterEvent, GetParameters, GetTypeDescription, DiagnosticArray, Event, Clock):
        check_for_type_support(kind)


def spin_until(executor: Any, future: Future) -> None:
    # Always with a timeout: without one, the events executor of the Kilted wheels spins idly at
    # full CPU and runs no callback.
    while not future.done():
        executor.spin_until_future_complete(future, 1000.0)


def start_ros(arguments: list[str]) -> None:
    try:
        # rclpy's own handlers would end the context before the zero commands could go out.
        rclpy.init(args=["robustcoord", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {error}") from None


def _index_logging_modules() -> None:
    """For each log call, rclpy asks `inspect` for the caller's module. If that is not in this
    index, `inspect` resolves the path of every imported module, which takes longer than a start."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("robustcoord_ros.", "rclpy.")) and module.__file__:
            inspect.modulesbyfile[module.__file__] = name


def spin(
    node_class: Callable[[Host, str | None], Any],
    namespaces: Sequence[str | None],
    interrupted: Callable[[], bool],
) -> int:
    """Make one node in each namespace, and return the exit status."""
    _index_logging_modules()
    executor = fastest_executor()
    host = Host(executor, interrupted)
    output = contextlib.ExitStack()
    try:
        for namespace in namespaces:
            if interrupted():
                return 0
            node_class(host, namespace)
        host.share_clock()
        for node in host.nodes:
            assert isinstance(node, FleetNode)
            node.parameters.refuse_misspelt()
            executor.add_node(node)
        # rclpy's first log call is its slowest, so it is made before the loop runs.
        host.nodes[0].get_logger().info("up")
        gc.freeze()  # a full collection of all that was imported would stall the loop
        output.enter_context(never_blocking())
        try:
            spin_until(executor, host.ended)
        finally:
            host.close()
        return host.exit_status or 0
    finally:
        for node in host.nodes:
            node.release()
        output.close()
        host.release_clock()
        # All is safe and stored by now, so a teardown that hangs in the middleware is cut short.
        signal.alarm(_TEARDOWN)
        executor.shutdown()
        for node in host.nodes:
            node.destroy_node()
        rclpy.try_shutdown()
