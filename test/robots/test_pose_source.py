"""Where an adapter takes its robot to be: at a start, in a second run, and after a jump."""

import contextlib
import math
import os
from dataclasses import replace

import numpy as np
import pytest

from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.robot.pose_memory import PoseMemory
from robustcoord_ros.nodes.robot.pose_source import PoseSource
from robustcoord_ros.robots.kinematics import compose, drive
from robustcoord_ros.robots.odometry import Frame, Reading
from robustcoord_ros.robots.reappearance import Reappearances
from robustcoord_ros.robots.separation import Message
from robustcoord_ros.robots.start_pose import Start

WHEELS = Robot(
    pose=(-2.0, 0.5, 0.3), look_ahead=0.2, max_speed=0.4, max_turn_rate=2,
    odom="/a/odom", cmd_vel="/a/cmd_vel", stamped=None, simulated=False,
)  # fmt: skip
CAPTURED = replace(WHEELS, mocap="/a/pose")
ARENA = Box(np.full(2, -3.0), np.full(2, 3.0))
OTHER = (2.0, -0.5)
ZERO = (0.0, 0.0, 0.0)


class Rig:
    """A robot with its true pose and its driver, to which one adapter after another connects."""

    def __init__(self, robot=WHEELS, odometry=ZERO):
        self.robot, self.true, self.odometry = robot, robot.pose, odometry
        self.driver, self.now = "first", 0.0
        self.sense = lambda pose: (pose, 0.05)

    def connect(self, start_from="", store=None, arena=None):
        robot, start = self.robot, Start(start_from, {2: OTHER}, arena)
        topic, frame = robot.mocap or robot.odom, Frame(robot, 0.05, 0.25)
        memory = PoseMemory(topic)
        self.source = PoseSource(robot, topic, frame, start, store, memory, lambda: self.driver)
        return self.go(0.1, 0.0)

    def go(self, seconds, speed=0.3):
        """It moves only while it is not held. Gives the doubt at the end."""
        for _ in range(round(seconds / 0.02)):
            sent = (0.0, 0.0) if self.source.doubt or not self.source.known else (speed, speed / 3)
            self.true, self.odometry = (drive(p, *sent, 0.02) for p in (self.true, self.odometry))
            self.now += 0.02
            pose, z = self.sense(self.true if self.robot.mocap else self.odometry)
            self.source.take(Reading(pose, 0, 0, 0, self.now, 0, z=z), self.now, sent)
        return self.source.doubt

    def first_run(self, rests=True, **options):
        assert not (self.connect(**options) or self.go(3) or self.go(2 * rests, 0.0))
        return self

    @property
    def error(self):
        assert self.source.known
        return math.dist(self.source.pose, self.true)


@pytest.mark.parametrize("odometry", [ZERO, (812.0, -40.0, 2.0)])
@pytest.mark.parametrize("rests", [True, False])
@pytest.mark.parametrize("driver", ["first", "a bridge that has restarted"])
def test_a_second_run_asks_and_can_go_on(odometry, rests, driver):
    rig = Rig(odometry=odometry).first_run(rests)
    rig.driver = driver
    for _ in range(2):  # being asked forgets nothing
        assert "put back" in rig.connect() and not rig.source.placed
    assert not (rig.connect("here") or rig.go(1)) and rig.error < 1e-9
    assert "put back" in rig.connect()
    rig.true = WHEELS.pose
    assert not (rig.connect("pose") or rig.go(1)) and rig.error < 1e-9


def test_odometry_that_is_zeroed_between_runs_does_not_pass_for_a_robot_put_back():
    rig = Rig().first_run()
    rig.odometry = ZERO
    assert "put back" in rig.connect()
    assert not rig.connect("here") and rig.error < 1e-9


def test_going_on_needs_a_known_place():
    assert "remembers no run" in Rig().connect("here")
    rig = Rig().first_run(rests=False)
    rig.odometry, rig.driver = ZERO, "second"
    assert "has restarted" in rig.connect("here")


@pytest.mark.parametrize("odometry", [ZERO, (812.0, -40.0, 2.0)])
def test_a_fresh_driver_is_not_asked_but_the_user_is_told(odometry):
    Rig(odometry=odometry).first_run()
    rig = Rig(odometry=odometry)
    rig.driver = "second"
    assert not rig.connect() and rig.error < 1e-9
    assert "taken to be at its `pose`" in rig.source.assumption


def test_who_else_is_not_asked(monkeypatch):
    rig = Rig()
    assert not rig.connect()
    rig.robot = replace(WHEELS, pose=(1.0, 1.0, 0.0))  # it has not moved, and its pose is corrected
    rig.true = rig.robot.pose
    assert not (rig.connect() or rig.go(2) or rig.go(1, 0.0))
    rig.robot = replace(WHEELS, pose=rig.true)  # the scenario says where it now stands
    assert not (rig.connect() or rig.go(2)) and rig.error < 1e-9
    assert not Rig(replace(WHEELS, odom="/b/odom")).connect()
    monkeypatch.setenv("ROS_DOMAIN_ID", "101")
    assert not Rig().connect()


@pytest.mark.parametrize("text", ["", "[1]", '{"pose": 3}'])
def test_a_damaged_memory_is_a_doubt(text):
    rig = Rig().first_run()
    PoseMemory(WHEELS.odom).path.write_text(text)
    assert "cannot be read" in rig.connect() and "cannot be read" in rig.connect("here")
    assert not rig.connect("pose")


def test_without_a_place_for_the_memory_the_user_is_asked_every_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "file"))
    assert "set XDG_STATE_HOME" in Rig().connect()
    assert not Rig().connect("pose")


def test_a_reset_on_a_full_disk_holds_until_there_is_room(tmp_path):
    rig = Rig().first_run(store=tmp_path / "anchor")
    draft = tmp_path / f".anchor.{os.getpid()}"
    draft.symlink_to("/dev/full")
    rig.odometry = ZERO
    assert "No space left" in rig.go(1, 0.0)
    draft.unlink()
    assert not rig.go(1) and rig.error < 1e-9


@pytest.mark.parametrize("reset", [False, True])
def test_an_adapter_that_restarts_in_mid_run_keeps_the_place(tmp_path, reset):
    options = {"store": tmp_path / "anchor", "start_from": "pose"}
    rig = Rig().first_run(**options)
    rig.odometry = ZERO if reset else rig.odometry
    assert not rig.connect(**options) and rig.error < 1e-9
    assert rig.source.certain != reset


def restart_the_driver(rig, speed):
    """It is silent for two seconds, in the first half of which the robot rolls on."""
    rig.source.note_command((speed, 0.0), rig.now)
    rig.true = drive(rig.true, speed, 0, 1)
    rig.now += 2
    rig.odometry = ZERO
    return rig.go(0.02, 0.0) or rig.go(1)


@pytest.mark.parametrize("rested", [False, True])
def test_a_reset_that_may_hide_motion_holds_until_the_user_vouches(rested):
    rig = Rig().first_run(rests=rested)
    assert "may hide real motion" in restart_the_driver(rig, 0.3)
    stands = rig.true
    assert rig.go(5) and rig.true == stands
    rig.true = rig.source.pose
    rig.source.resume()
    assert not rig.go(1) and rig.error < 1e-9 and rig.true != stands


def test_a_driver_may_restart_while_its_robot_rests():
    rig = Rig().first_run()
    assert not restart_the_driver(rig, 0.0) and rig.error < 1e-9


def test_no_restart_releases_the_hold_after_a_reset(tmp_path):
    rig = Rig().first_run(rests=False, store=tmp_path / "anchor")
    assert restart_the_driver(rig, 0.3)
    assert "may hide real motion" in rig.connect(store=tmp_path / "anchor")
    assert "jumped in the last run" in rig.connect("here")
    assert "put back" in rig.connect()
    rig.true = WHEELS.pose
    assert not (rig.connect("pose") or rig.go(1)) and rig.error < 1e-9


def test_a_reset_while_the_adapter_of_a_moving_robot_is_down_holds(tmp_path):
    rig = Rig().first_run(rests=False, store=tmp_path / "anchor")
    rig.odometry = ZERO
    assert "may hide real motion" in rig.connect(store=tmp_path / "anchor")


def test_a_reset_is_bridged_by_the_twist_of_a_robot_that_lags_its_command():
    frame = Frame(WHEELS, 0.05, 0.25)
    for now, pose in ((0.0, (1.0, 0.0, 1.0)), (0.02, ZERO)):
        frame.take(Reading(pose, 0.3, 0.0, 1.0, 50 + now, 0.0), now, (0.1, -1.0))
    assert not frame.lost
    assert frame.pose == pytest.approx(drive(WHEELS.pose, 0.3, 1.0, 0.02))


@pytest.mark.parametrize(("reported", "certain"), [(0.27, True), (-0.27, False)])
def test_a_twist_that_fits_the_poses_makes_a_reset_certain(reported, certain):
    """The robot delivers nine tenths of its command. A twist in the odom frame does not fit."""
    frame = Frame(WHEELS, 0.05, 0.25)
    start = (1.0, 0.0, math.pi)
    for step, pose in enumerate([start, drive(start, 0.27, 0, 0.02), ZERO]):
        now = 0.02 * step
        jumped = frame.take(Reading(pose, reported, 0, 0, 50 + now, 0), now, (0.3, 0))
    assert jumped and frame.certain == certain
    assert (math.dist(frame.pose, drive(WHEELS.pose, 0.27, 0, 0.04)) < 1e-9) == certain


def test_a_reset_in_a_fast_turn_is_bridged_by_the_command_if_there_is_no_twist():
    frame = Frame(WHEELS, 0.05, 0.25)
    for now, pose in ((0.0, (1.0, 0.0, 1.0)), (0.05, ZERO)):
        frame.take(Reading(pose, 0, 0, 0, 50 + now, 0.0), now, (0.4, 2.0))
    assert not (frame.lost or frame.certain)
    assert frame.pose == pytest.approx(drive(WHEELS.pose, 0.4, 2.0, 0.05))


@pytest.mark.parametrize("silence", [0, 1])
def test_a_heading_that_jumps_within_its_bound_does_not_turn_the_frame(silence):
    frame = Frame(replace(WHEELS, heading_error=0.11), 0.05, 0.25)
    for step, heading in enumerate([0, -0.055, -0.11, 0] * 3):
        now = step * (0.02 + silence)
        assert not frame.take(Reading((0, 0, heading), 0, 0, 0, 50 + now, 0), now, (0, 0))
    assert frame.pose == pytest.approx(WHEELS.pose)


def test_odometry_in_millimetres_is_held_in_the_first_centimetres():
    rig = Rig()
    rig.sense = lambda pose: ((1e3 * pose[0], 1e3 * pose[1], pose[2]), 0.0)
    assert not rig.connect() and "in metres" in rig.go(2)
    assert math.dist(rig.true[:2], WHEELS.pose[:2]) < 0.05


@pytest.mark.parametrize("arena", [None, ARENA])
@pytest.mark.parametrize(
    ("pose", "z", "words"),
    [
        ((-2000, 500, 0.3), 50, "millimetres"),
        ((-200, 50, 0.3), 5, "centimetres"),
        ((-2, 0.05, 0), -0.5, "y as the up axis"),
        ((0.5, 0.05, 0), -2, "y as the up axis"),
        ((2.05, -0.45, 3), 0.05, "`pose` of agent 2"),
    ],
)
def test_a_captured_start_that_seems_wrong_is_named(arena, pose, z, words):
    rig = Rig(CAPTURED)
    rig.sense = lambda _: (pose, z)
    assert words in rig.connect(arena=arena) and not rig.source.placed
    rig.sense = lambda pose: (pose, 0.05)
    assert not rig.go(1) and rig.error < 1e-9


def test_a_captured_robot_may_start_anywhere_else():
    rng = np.random.default_rng(0)
    for pose in rng.uniform(-3, 3, (50, 3)).tolist():
        rig = Rig(CAPTURED)
        rig.true = tuple(pose)
        assert not rig.connect(arena=ARENA) or math.dist(pose[:2], OTHER) < 0.2


def test_a_captured_robot_may_stand_at_anothers_pose_if_it_is_known_to():
    rig = Rig(CAPTURED)
    rig.true = (*OTHER, 0.0)
    assert rig.connect() and not rig.connect("here")
    assert not rig.connect()  # the last run has left it there


@pytest.mark.parametrize("shift", [(0.9, 0, 0), (0, 0.12, 0), (0, 0, math.pi)])
@pytest.mark.parametrize("comes_back", [True, False])
def test_a_captured_pose_is_held_at_a_jump(shift, comes_back):
    rig = Rig(CAPTURED).first_run(rests=False)
    before = rig.true
    rig.sense = lambda pose: (compose(pose, shift), 0.05)
    assert "jumped from" in rig.go(2) and rig.source.pose == before
    assert math.dist(rig.true[:2], before[:2]) < 0.01
    if comes_back:
        rig.sense = lambda pose: (pose, 0.05)
    else:
        rig.source.resume()
    assert not rig.go(1) and math.dist(rig.true[:2], before[:2]) > 0.2


def test_a_restart_of_the_adapter_does_not_release_that_hold(tmp_path):
    rig = Rig(CAPTURED).first_run(store=tmp_path / "anchor")
    rig.sense = lambda pose: (compose(pose, (0.9, 0, 0)), 0.05)
    assert rig.go(1) and "jumped from" in rig.connect(store=tmp_path / "anchor")


@pytest.mark.parametrize("robot", [WHEELS, CAPTURED])
@pytest.mark.parametrize("after", [0.001, 0.06])
def test_poses_that_are_held_up_and_stamped_on_arrival_are_no_jump(robot, after):
    frame = Frame(robot, 0.05, 0.25)
    for taken, now in ((0, 0), (0.02, 0.02), (0.04, 0.24), (0.24 + after,) * 2, (0.32, 0.32)):
        assert not frame.take(Reading((0.4 * taken, 0, 0), 0, 0, 0, 5 + now, 0), now, (0.4, 0))


@pytest.mark.parametrize("robot", [WHEELS, CAPTURED])
def test_the_way_that_a_robot_went_while_its_adapter_was_frozen_is_no_jump(robot):
    """On waking, the adapter takes a reading from before, and then the newest."""
    frame = Frame(robot, 0.05, 0.25)
    for x, stamp, now in ((1, 0, 0), (1.008, 0.02, 3), (1.22, 3, 3.06)):
        assert not frame.take(Reading((x, 0, 0), 0, 0, 0, 5 + stamp, 0), now, (0, 0))


@pytest.mark.parametrize(("axis", "refused"), [("x", False), ("y", True), ("z", False)])
def test_a_ground_robot_that_turns_about_y_is_refused(axis, refused):
    """A marker may be mounted at any roll."""
    message = pytest.importorskip("geometry_msgs.msg").PoseStamped()
    from robustcoord_ros.nodes.robot.pose_messages import read_pose

    message.pose.orientation.w = math.cos(0.5)
    setattr(message.pose.orientation, axis, math.sin(0.5))
    with pytest.raises(ValueError, match="up axis") if refused else contextlib.nullcontext():
        read_pose(message, CAPTURED, 0)


def said(incarnation, sequence, x, parked=False):
    place = np.array([x, 0.0])
    return Message(2, incarnation, 1, sequence, place, 0.2, 0, 0, np.zeros(0), False, False, parked)


@pytest.mark.parametrize(
    ("parked", "x", "objects"),
    [(True, 2, True), (True, 0.5, True), (True, 1.1, False), (False, 2, True), (False, 0.5, False)],
)
def test_the_others_object_to_a_robot_that_reappears_elsewhere(parked, x, objects):
    for exempt in ([], [2]):
        check = Reappearances(exempt)
        assert check.admits(said(1, 1, 2)) and check.admits(said(1, 2, 1, parked))
        for sequence in (1, 2):
            assert check.admits(said(2, sequence, x)) == (bool(exempt) or not objects)
        assert bool(check.objection) == (objects and not exempt)


def test_the_objection_ends_with_a_right_start_or_the_users_word():
    for remedy in ("start", "word"):
        check = Reappearances([])
        assert check.admits(said(1, 1, 1, parked=True)) and not check.admits(said(2, 1, 2))
        assert "reappeared 1.00 m" in check.objection
        if remedy == "word":
            check.accept()
        assert check.admits(said(2, 2, 2) if remedy == "word" else said(3, 1, 1))
        assert not check.objection
