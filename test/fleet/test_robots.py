import numpy as np
import pytest
from support.fleet import Fleet, Watcher, domain_environment, read_bag, wait_until
from support.scenarios import cli, shipped, write_scenario

from robustcoord_ros import api


@pytest.mark.any_load
def test_rendezvous(tmp_path):
    from geometry_msgs.msg import Twist, TwistStamped
    from nav_msgs.msg import Odometry
    from visualization_msgs.msg import MarkerArray

    from robustcoord_ros.robots.kinematics import compose

    path = write_scenario(tmp_path, shipped("rendezvous"), certified=True)
    scenario = api.load(path)
    twists, stamped, odometry, markers = [], [], [], []
    with (
        Fleet(path, tmp_path / "out", "--agents-per-process", "1") as fleet,
        Watcher(fleet.domain, range(1, 5)) as watcher,
    ):
        listen = watcher.active.create_subscription
        listen(Twist, "/agent_3/cmd_vel", twists.append, 10)
        listen(TwistStamped, "/agent_4/cmd_vel", stamped.append, 10)
        listen(Odometry, "/agent_3/odom", odometry.append, 1)
        listen(MarkerArray, "/markers", markers.append, 1)
        wait_until(lambda: twists and abs(twists[-1].linear.x) > 0.02, "a robot to move")

        environment = domain_environment(fleet.domain)
        assert cli("stop", "--timeout", 30, env=environment).returncode == 0
        wait_until(lambda: odometry[-1].twist.twist == Twist() == twists[-1], "the robot to stop")
        before = watcher.measurement[3].instance
        fleet.child("robot_adapter_3").kill()  # its successor must keep the common frame
        wait_until(lambda: watcher.measurement[3].instance != before, "a new adapter")
        assert cli("resume", "--timeout", 30, env=environment).returncode == 0
        watcher.converge(scenario.optimum(), 0.08, steps=10)
        agent, pose = scenario.agents[2], odometry[-1].pose.pose

        place, before = np.array(watcher.measurement[2].x), len(markers)
        fleet.child("unicycle_sim_2").kill()  # its odometry starts again from zero
        wait_until(lambda: watcher.saw("odometry_reset", 2), "the reset")
        assert cli("resume", "--timeout", 30, env=environment).returncode == 0  # if it was moving
        wait_until(lambda: watcher.saw("hardware_ok", 2), "the robot to go on")
        step = watcher.measurement[2].step
        wait_until(lambda: watcher.measurement[2].step > step, "a sample")
        assert np.linalg.norm(watcher.measurement[2].x - place) < 0.2
        fleet.end()

    heading = 2 * np.arctan2(pose.orientation.z, pose.orientation.w)
    point = agent.robot.point(
        compose(agent.robot.pose, (pose.position.x, pose.position.y, heading))
    )
    assert np.linalg.norm(point - agent.offset - scenario.optimum()) < 0.08
    assert max(abs(twist.linear.x) for twist in twists) <= agent.robot.max_speed
    assert max(abs(twist.angular.z) for twist in twists) <= agent.robot.max_turn_rate
    assert twists[-1] == Twist() == stamped[-1].twist
    drawn = {marker.ns: marker for marker in markers[before - 1].markers}
    assert (len(drawn["agents"].points), len(drawn["links"].points)) == (4, 8)
    assert len(drawn["trails"].points) > 5 and len(drawn["headings"].points) == 8
    centre = drawn["optimum"].pose.position
    np.testing.assert_allclose([centre.x, centre.y], scenario.optimum())
    assert read_bag(tmp_path / "out" / "bag")["/agent_4/measurement"]
