"""An agent's `robot` entry to a `Robot`, and the machine that it stands for."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from robustcoord_ros.model.arrays import frozen
from robustcoord_ros.model.machine import Box, Machine
from robustcoord_ros.model.robot import (
    DEFAULT_LAG,
    DEFAULT_SECTOR,
    FLEET_FRAME,
    OWN_FRAMES,
    SIMULATORS,
    Robot,
)
from robustcoord_ros.reading.scenario.plant import MATRICES, form_of
from robustcoord_ros.reading.scenario.shared_keys import topic_name
from robustcoord_ros.reading.syntax import units
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, array, flag, non_negative, positive, text

_HOLONOMIC_TURN_RATE = 3.0  # rad/s: never commanded; a faster turn is taken for a jump
_TRUTH = re.compile(r"(.*/agent_\d+/)?ground_truth")


def _frame_name(field: Field) -> str:
    """mocap4r2 names a body by its number."""
    name = str(field.value) if type(field.value) is int else field.text().lstrip("/")
    if not name:
        raise field.error("expected the name of a frame, such as base_link")
    if name.startswith(OWN_FRAMES):
        raise field.error("is a frame that the fleet itself publishes; name the robot's own")
    return name


_KEYS = {
    "look_ahead": positive("How far ahead of the axle the steered point is.", "", units.LENGTH),
    "max_speed": positive(
        "The speed limit.", "v_max max_velocity max_vel max_vel_x max_linear_velocity", units.SPEED
    ),
    "max_turn_rate": positive(
        "The limit in rad/s.",
        "w_max omega_max max_yaw_rate max_vel_theta max_angular_velocity",
        units.TURN_RATE,
    ),
    "drive": Key(
        "How it moves.",
        words="differential=diff=unicycle holonomic=omni=omnidirectional",
        default=Robot.drive,
    ),
    "radius": positive(
        "The radius of its body. It turns on collision avoidance.", "robot_radius", units.LENGTH
    ),
    "max_acceleration": positive("The limit in m/s².", "max_accel a_max", units.ACCELERATION),
    "max_turn_acceleration": positive("The limit in rad/s².", "", units.TURN_ACCELERATION),
    "overshoot": non_negative("The share by which its speed overshoots a step.", "", units.SHARE),
    "timeout": non_negative("For how long its driver keeps to an old command.", "", units.TIME),
    "sink_rate": non_negative("Bounds the height that a drone loses by tilting.", "", units.SPEED),
    "reverse": flag("Whether its driver lets it drive backwards."),
    "heading_error": non_negative("Bounds the error of its measured heading.", "", units.ANGLE),
    "pose": array("The start: x, y, z if it flies, and heading.", "initial_pose", units.POSE),
    "odom": text(
        "The topic of its odometry.",
        "odom_topic odometry",
        check=topic_name("/robot_1/odom"),
        default="odom",
    ),
    "cmd_vel": text(
        "The topic of its velocity commands.",
        "cmd_vel_topic",
        check=topic_name("/robot_1/cmd_vel"),
        default="cmd_vel",
    ),
    "stamped": flag(
        "Whether it takes TwistStamped; by default its driver's type is used.", default=None
    ),
    "frame": Key(
        "The frame in which its driver takes velocities.", words="body world", default=Robot.frame
    ),
    "simulated": flag("Whether it is simulated, or by what.", words=" ".join(SIMULATORS)),
    "mocap": text(
        "The topic of its pose from motion capture, in place of odometry.",
        check=topic_name("/robot_1/mocap"),
    ),
    "localiser": text(
        "The topic of a localiser that corrects its odometry.",
        "localizer",
        check=topic_name("/robot_1/amcl_pose"),
    ),
    "body": text(
        "Its frame in tf, or its name in a list of bodies.",
        "base_frame child_frame rigid_body",
        check=_frame_name,
    ),
    "fixed_frame": text(
        "The frame that its poses must be in.", "global_frame map_frame", check=_frame_name
    ),
    "marker": array("The tracked body's offset from its centre, and heading.", "", units.POSE),
    "up": Key("The axis of the motion capture that points up.", "up_axis", words="z y"),
    "margin": non_negative("Clearance to keep beyond the proof's.", "clearance", units.LENGTH),
    "output": Key("The point that arrives at its place.", words="look_ahead centre=center"),
}
ROBOT = Key("A mobile robot or a drone.", keys=_KEYS, holds=Robot, required="pose max_speed")


def read_robot(field: Field) -> Robot:
    holonomic = _KEYS["drive"].read(field.only(*_KEYS)["drive"]) == "holonomic"
    flies = holonomic and len(field["pose"].vector()) == 4
    _check_frame(field["frame"], holonomic, _simulated(field["simulated"], holonomic, flies))
    for key in ("look_ahead", "max_turn_acceleration") if holonomic else ():
        if field[key]:
            raise field[key].error("a holonomic robot is not turned; leave this out")
    if (overshoot := field["overshoot"].number(0.0, least=0)) >= 1:
        raise field["overshoot"].error("expected a share of the step below 1, such as 0.3 for 30 %")
    if overshoot and field["radius"] and not holonomic:
        raise field["overshoot"].error("with a radius, only a holonomic robot may overshoot")
    if field["sink_rate"].number(0.0, least=0) and not flies:
        raise field["sink_rate"].error(
            "only a drone sinks; give `drive: holonomic` and x, y, z, heading, or leave this out"
        )
    if holonomic and not field["reverse"].flag(True):
        raise field["reverse"].error("a holonomic robot moves every way; leave this out")
    robot: Robot = ROBOT.build(
        field,
        pose=tuple(field["pose"].vector(3 + flies).tolist()),
        look_ahead=0.0 if holonomic else field["look_ahead"].positive(0.2),
        max_turn_rate=field["max_turn_rate"].positive(_HOLONOMIC_TURN_RATE if holonomic else None),
        simulated=_simulated(field["simulated"], holonomic, flies),
        marker=tuple(field["marker"].vector(3 + flies).tolist()) if field["marker"] else None,
    )
    if robot.heading_error >= math.pi / 4:
        raise field["heading_error"].error(
            "expected less than 45°, or no way is sure to lead off a wall; a plain number is in "
            "radians, so write degrees as in `3 deg`"
        )
    _check_pose_keys(field, robot)
    return robot


def _check_pose_keys(field: Field, robot: Robot) -> None:
    if robot.localiser and robot.mocap:
        raise field["localiser"].error("a robot takes either `mocap` or `localiser`")
    if robot.localiser and robot.flies:
        raise field["localiser"].error(
            "corrects a pose in the plane; give a drone's estimate of its pose as `mocap`"
        )
    if robot.localiser == "pose":
        raise field["localiser"].error("is the adapter's own topic; give a full name, as in /pose")
    for key in (key for key in ("marker", "up") if getattr(robot, key) != getattr(Robot, key)):
        if not robot.mocap:
            raise field[key].error("describes motion capture; give `mocap`, or leave this out")
        if _TRUTH.fullmatch(robot.mocap) and not robot.simulated:
            raise field[key].error(
                "the verdict takes ground_truth for the robot's centre with z up; give `mocap` "
                "another topic"
            )
    for key in ("body", "fixed_frame"):
        if field[key] and not robot.located:
            raise field[key].error("needs `mocap` or `localiser`; give one, or leave this out")
    if robot.on_tf and not robot.body:
        topic = field["mocap" if robot.mocap else "localiser"]
        raise topic.error("tf has many frames; name the robot's, as in `body: base_link`")
    if robot.body == (robot.fixed_frame or FLEET_FRAME):
        raise field["body"].error("is the fixed frame; name the robot's own, such as base_link")


def _simulated(field: Field, holonomic: bool, flies: bool) -> bool | str:
    if field.is_flag() or str(field.value).lower() == "none":  # which includes an absent value
        return field.flag()
    name = field.choice((*SIMULATORS, "true", "false"))
    if name == "mujoco" and holonomic:
        raise field.error("mujoco simulates a TurtleBot3 Burger, which has a differential drive")
    if name == "rotorpy" and not flies:
        raise field.error("rotorpy simulates a drone: give `drive: holonomic` and x, y, z, heading")
    return name


def _check_frame(field: Field, holonomic: bool, simulated: bool | str) -> None:
    if _KEYS["frame"].read(field) == "body":
        return
    if not holonomic:
        raise field.error(
            "a differential drive takes a speed and a turn rate, which are in its own frame; "
            "leave this out, or give `drive: holonomic`"
        )
    if simulated in SIMULATORS:
        raise field.error(f"{simulated} takes velocities in the robot's own frame; leave this out")


def with_default_plant(entry: Field, fleet: Field) -> Field:
    """The entry of a robot that gives no A, with the default model for the keys that it lacks."""
    if not entry["robot"] or entry["plant"].first("A", fleet["plant"]):
        return entry
    for given in (entry["plant"], fleet["plant"]):
        if form_of(given) not in (None, MATRICES):
            raise given.error(
                "a transfer function has one output, and a robot has two or three; leave it out, "
                "and describe the robot's drive with `sector` and `lag`"
            )
    one = np.eye(len(read_robot(entry["robot"]).pose) - 1)
    plant: dict[str, object] = {"A": (0 * one).tolist(), "B0": one.tolist()}
    usual = {"sector": list(DEFAULT_SECTOR), "lag": DEFAULT_LAG}
    plant |= {key: value for key, value in usual.items() if not fleet["plant"][key]}
    return replace(entry, value=entry.value | {"plant": plant | (entry["plant"].value or {})})


def robot_machine(field: Field, robot: Robot, own: Machine, tracking: bool) -> Machine:
    """With a `base`, unless the robot needs none and is one for the paper's method."""
    plant = own.plant
    one = np.eye(len(robot.pose) - 1)
    if not (np.array_equal(plant.B0, one) and not plant.A.any()):
        raise field.error(
            f"needs the plant A: {(0 * one).astype(int).tolist()}, B0: {one.astype(int).tolist()}"
            "; or leave A and B0 out"
        )
    if plant.output is not None or not np.array_equal(own.sensor.matrix, plant.C):
        raise field.error("reports its position; leave out plant.C and sensor.matrix")
    if robot.localiser and not (own.sensor.error.all() and robot.heading_error):
        raise field["localiser"].error(
            "needs bounds on its error, which the proof then covers; give the agent "
            "`sensor: {noise: METRES}` and the robot `heading_error: ANGLE`"
        )
    if robot.heading_error and not (robot.located or robot.simulated or own.sensor.error.all()):
        raise field["heading_error"].error(
            "turns all odometry that follows its first reading, so the position is off too; give "
            "the agent `sensor: {noise: METRES}`, at least this angle times its farthest way from "
            "`pose`"
        )
    for key in plant.effects:
        raise field.error(f"a robot takes no plant.{key}; use plant.sector, plant.lag and actuator")
    base = robot.base
    limits = own.input_limits
    general = own.output_range.bounded or plant.error
    if base.plain and (general or not (tracking or plant.lag)):
        low, high = np.clip([limits.low, limits.high], -robot.input_limit, robot.input_limit)
        return replace(own, input_limits=Box(frozen(low), frozen(high)))
    if general:
        raise field.error(
            "with these keys a robot takes neither `range` nor plant.error; use `arena` and "
            "plant.sector"
        )
    if base.radius and own.actuator.drifts:
        raise field["radius"].error(
            "a robot that its actuator's disturbance moves at a zero command cannot be kept clear; "
            "describe the drive's error as a dead_zone or as quantized"
        )
    speed = min(base.max_speed, float(limits.radius.min()), own.actuator.limit)
    if not speed:
        raise field.error("needs an input_limit that allows both directions")
    limits = Box.symmetric(np.full(len(one), speed))
    return replace(own, input_limits=limits, base=replace(base, max_speed=speed))
