"""The one reader of /clock in a process, while the clock changes its pace."""

import time

import pytest
from support.domains import private_domain
from support.fleet import OwnNode, rclpy

pytestmark = pytest.mark.any_load
PERIOD = 50_000_000  # nanoseconds


def test_a_timer_fires_once_in_a_period_as_the_clock_goes_fast_pauses_and_goes_slow():
    from rclpy.clock import Clock, ClockType
    from rclpy.parameter import Parameter
    from rosgraph_msgs.msg import Clock as ClockMessage

    from robustcoord_ros.nodes.common.clock_feed import ClockFeed
    from robustcoord_ros.nodes.common.host import to_stamp

    with OwnNode("simulator", private_domain()) as simulator:
        simulator.start(simulator.node)
        context = simulator.node.context
        publisher = simulator.node.create_publisher(ClockMessage, "/clock", 1)
        follows = [Parameter("use_sim_time", value=True)]
        nodes = [rclpy.create_node(n, context=context, parameter_overrides=follows) for n in "ab"]
        fired = []
        nodes[1].create_timer(
            PERIOD / 1e9, lambda: fired.append(nodes[1].get_clock().now().nanoseconds)
        )
        feed = ClockFeed(nodes, Clock(clock_type=ClockType.STEADY_TIME))
        executor = rclpy.executors.SingleThreadedExecutor(context=context)
        for node in nodes:
            executor.add_node(node)
        now = 0

        def readers_in_executor():
            return sum(len(list(node.subscriptions)) for node in nodes)

        def run(tick, until):
            nonlocal now
            deadline = time.monotonic() + 60
            while not until():
                assert time.monotonic() < deadline
                now += tick
                if tick:
                    publisher.publish(ClockMessage(clock=to_stamp(now)))
                executor.spin_once(0.0005)
                feed.review()

        assert readers_in_executor() == 1
        run(1_000_000, lambda: readers_in_executor() == 0)
        count = len(fired)
        run(1_000_000, lambda: len(fired) > count + 5)
        run(0, lambda: readers_in_executor() == 1 and feed.read() == now)
        now += PERIOD
        publisher.publish(ClockMessage(clock=to_stamp(now)))
        run(0, lambda: fired[-1] == now)
        assert len({stamp // PERIOD for stamp in fired}) == len(fired)
        assert nodes[0].get_clock().now().nanoseconds == now
        feed.release()
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
