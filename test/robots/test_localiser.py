"""A localiser's corrections, by its own topic and by tf, judged by the robot's true pose."""

import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.robots.kinematics import drive
from robustcoord_ros.robots.localiser import Localiser
from robustcoord_ros.robots.odometry import Frame, Reading
from robustcoord_ros.robots.standstill import Standstill
from robustcoord_ros.robots.start_pose import Doubt, LastSeen, Start, check_captured_start
from robustcoord_ros.robots.transforms import Link, Transform, TransformTree

ROBOT = Robot(
    pose=(1.0, 2.0, 0.5), look_ahead=0.2, max_speed=0.5, max_turn_rate=2, heading_error=0.1,
    odom="/odom", cmd_vel="/cmd_vel", stamped=None, simulated=False, localiser="/amcl_pose",
)  # fmt: skip
NOISE = 0.05
STEP = 0.02


def reading(pose, stamp):
    return Reading(tuple(pose), 0.0, 0.0, 0.0, stamp, 0.0)


class Rig:
    """The odometry drifts. An estimate is made every half second, and comes `late`."""

    def __init__(self, late=0.3):
        self.localiser = Localiser(ROBOT, [NOISE] * 2, "/amcl_pose")
        self.true, self.odometry, self.steps = ROBOT.pose, (7.0, -3.0, 3.0), 0
        self.late, self.alive, self.off, self.spread = late, True, np.zeros(3), (0.1, 0.1)
        self.on_the_way = deque()

    def go(self, seconds, speed=0.4):
        """It drives a circle unless it is held. Gives the doubt at the end."""
        for _ in range(round(seconds / STEP)):
            v = 0.0 if self.localiser.doubt else speed
            self.steps += 1
            now = 100 + self.steps * STEP
            if self.alive and self.steps % 25 == 5:  # between two readings of the odometry
                pose = drive(self.true, v, v, STEP / 2) + self.off
                self.on_the_way.append(reading(pose, now - STEP / 2))
            self.true = drive(self.true, v, v, STEP)
            x, y, heading = drive(self.odometry, 0.95 * v, 1.05 * v, STEP)
            self.odometry = x, y, math.remainder(heading, math.tau)
            while self.on_the_way and self.on_the_way[0].stamp + self.late <= now:
                self.localiser.take(self.on_the_way.popleft(), self.spread)
            self.localiser.move(reading(self.odometry, now))
        return self.localiser.doubt

    @property
    def error(self):
        return math.dist(self.localiser.correction.reading.pose[:2], self.true[:2])


@pytest.mark.parametrize("late", [0.0, 0.3, 1.0])
def test_late_estimates_are_matched_to_the_odometry_of_their_time(late):
    rig = Rig(late)
    rig.go(2)
    for _ in range(200):  # odometry alone would be off by over half a metre
        assert not rig.go(0.1) and rig.error < NOISE


def test_an_error_that_jumps_within_the_bounds_is_followed_and_is_no_jump():
    rig = Rig(late=0.0)
    frame = Frame(replace(ROBOT, max_turn_rate=0.5), 0.05, 0.25, math.hypot(NOISE, NOISE))
    rig.go(1, speed=0.0)
    for sign in [1, -1] * 5:
        rig.off = sign * np.array([NOISE, -NOISE, ROBOT.heading_error])
        for _ in range(25):
            assert not rig.go(STEP, speed=0.0)
            newest = rig.localiser.correction.reading
            assert not frame.take(newest, newest.stamp, (0, 0))
        assert np.allclose(newest.pose[:2], (rig.true + rig.off)[:2])


@pytest.mark.parametrize(
    ("off", "words"),
    [
        ((0, 0.11, 0), "0.110 m and 0.0°, which is over twice `sensor.noise`,"),
        ((0, 0, 0.21), "12.0°, which is over twice `robot.heading_error`,"),
    ],
)
def test_a_larger_correction_holds_until_a_resume(off, words):
    rig = Rig()
    assert not rig.go(1, speed=0.0)
    rig.off = np.array(off)
    assert words in rig.go(1, speed=0.0) and words in rig.go(3)
    rig.localiser.resume()
    assert not rig.go(3)


def test_a_latched_pose_from_before_the_start_is_not_used():
    rig = Rig()
    rig.alive = False
    assert "no new pose on /amcl_pose" in rig.go(1)
    rig.localiser.take(reading((0, 0, 0), 50.0), (0, 0))
    rig.localiser.resume()
    assert "latched" in rig.go(1) and not rig.localiser.correction.reading
    rig.alive = True
    assert not rig.go(2) and rig.error < NOISE


def test_a_silent_localiser_holds_a_robot_that_drives_and_none_that_stands():
    rig = Rig()
    rig.go(1, speed=0.0)
    rig.alive = False
    assert not rig.go(60, speed=0.0)
    for _ in range(2):
        start = rig.true
        assert "in the last 1 m" in rig.go(10) and 0.8 < math.dist(start[:2], rig.true[:2]) < 1.15
        rig.localiser.resume()


def test_a_reset_of_the_odometry_needs_both_a_new_estimate_and_a_resume():
    rig = Rig()
    rig.go(3)
    rig.odometry, rig.alive = (0.0, 0.0, 0.0), False
    assert "as at a reset" in rig.go(1) and rig.error < NOISE
    rig.localiser.resume()
    assert rig.go(1) and rig.localiser.overdue
    rig.alive = True
    assert not rig.go(5) and rig.error < NOISE


def test_a_covariance_far_above_the_bound_holds_until_it_shrinks_or_is_accepted():
    rig = Rig()
    for spread, held in (((0.5, 0.1), True), ((0.1, 0.1), False), ((0.1, 0.5), True)):
        rig.spread = spread
        assert ("standard deviations" in (rig.go(1) or "")) == held
    rig.localiser.resume()
    assert not rig.go(2)
    rig.spread = (2.0, 0.1)
    assert "2.00 m" in rig.go(1)


def test_a_localisers_bound_does_not_confirm_the_stop_of_a_robot_that_drives_on():
    standstill = Standstill(0.1, driven=True)
    for now in np.arange(0, 2, 0.05):
        standstill.note_command(False, now)
        standstill.note_pose((0.2 * now, 0, 0), now, exact=True)
        assert not standstill.confirmed


@pytest.mark.parametrize("estimate", [(3.0, 2.0, 0.5), (1.0, 2.0, 2.0)])
@pytest.mark.parametrize("said", ["", "pose"])
def test_a_localiser_that_is_elsewhere_needs_the_users_word(estimate, said):
    """It still has the place where the last run ended, if the robot was carried back."""
    last = LastSeen("", [0.0] * 4, ROBOT.pose, estimate, False)
    with pytest.raises(Doubt, match="carried"):
        check_captured_start(ROBOT, Start(said), last, reading(estimate, 1), "/amcl_pose")
    check_captured_start(ROBOT, Start("here"), last, reading(estimate, 1), "/amcl_pose")
    check_captured_start(ROBOT, Start(said), last, reading((1.1, 2, 0.6), 1), "/amcl_pose")


def link(parent, child, seconds, transform=(1.0,)):
    stamp = None if seconds is None else round(seconds * 1e9)
    return Link(parent, child, Transform(*transform), stamp)


def test_a_chain_agrees_with_matrices_even_where_it_leads_down_to_the_fixed_frame():
    rng, tree, matrices = np.random.default_rng(1), TransformTree("map", "base"), []
    for parent, child, stamp in (("world", "map", None), ("world", "a", 5), ("a", "base", 4)):
        place, turn = rng.normal(size=3), Rotation.from_quat(rng.normal(size=4))
        tree.add([link(parent, child, stamp, (*place, *turn.as_quat()))], 5)
        matrices.append(np.block([[turn.as_matrix(), place[:, None]], [np.eye(4)[3]]]))
    expected = np.linalg.inv(matrices[0]) @ matrices[1] @ matrices[2]
    pose, stamp, odometry = tree.lookup(5)
    assert np.allclose(pose[:3], expected[:3, 3]) and stamp == 4e9 and odometry is None
    assert np.allclose(Rotation.from_quat(pose[3:]).as_matrix(), expected[:3, :3])


@pytest.mark.parametrize("middle", ["r1/odom", "wheels"])
@pytest.mark.parametrize("stops", [0, 1])
@pytest.mark.parametrize("ahead", [1.0, 3600.0])
def test_a_post_dated_link_makes_no_pose_fresh_and_one_that_stops_is_named(middle, stops, ahead):
    tree = TransformTree("map", "base")
    for now in np.arange(10, 15, 0.1):
        links = [link("map", middle, now + ahead), link(middle, "base", now)]
        tree.add([each for i, each in enumerate(links) if i != stops or now < 12], now)
        stamp = tree.lookup(now).stamp / 1e9
        assert stamp <= (min(now, 12) if stops else now) + 1e-6
        assert now > 12 or not tree.stopped(now)
    assert tree.stopped(now).name == links[stops].name


def test_a_correction_whose_stamps_fall_behind_is_named():
    tree = TransformTree("map", "base")
    tree.add([link("map", "odom", 7), link("odom", "base", 10)], 10)
    assert tree.lookup(10).stamp == 10e9 and tree.stopped(10).name == "map -> odom"


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ([("world", "cf1", 1), ("map", "robustcoord/agent_1", 1)], "base .only cf1 and world;"),
        ([("odom", "base", 1)], "no link from map to odom -> base"),
        ([("map", "base", 1), ("odom", "base", 1)], "two parents, map and odom"),
        ([("odom", "base", 1), ("map", "base", 1)], "two parents, map and odom"),
        ([("map", "odom", None), ("odom", "base", 1)], "only odometry"),
        ([("map", "base", None)], "static"),
        ([("a", "base", 1), ("base", "a", 1)], "no link from map"),
        ([("map", "base", 1, (math.nan,))], "map -> base holds a number that is not finite"),
    ],
)
def test_a_tree_that_gives_no_pose_says_why(links, words):
    tree = TransformTree("map", "base")
    tree.add([link(*each) for each in links], 1)
    with pytest.raises(ValueError, match=words):
        tree.lookup(1)
