"""The robots, as SDFormat. A differential drive is a TurtleBot3 Burger, scaled to its radius."""

from __future__ import annotations

import colorsys
import math

from robustcoord_ros.model.robot import Robot
from robustcoord_ros.nodes.simulators.gazebo import names, sdf
from robustcoord_ros.robots.physics.burger_scene import RADIUS, TRACK, WHEEL_RADIUS

# Of a Burger, in metres and kilograms. docs/guide/simulators.md has the sources.
HEIGHT = 0.143  # of the body
_CENTRE = -0.032  # of the body, ahead of the axle
_BODY_HEIGHT = 0.08  # of its centre
_CASTER = -0.081
_CASTER_RADIUS = 0.005
_TYRE_WIDTH = 0.018
_BODY_MASS = 0.945  # with the lidar
_BODY_INERTIA = (2.21e-3, 2.12e-3, 2.01e-3)
_WHEEL_MASS = 0.0285
_WHEEL_INERTIA = (1.12e-5, 2.07e-5, 1.12e-5)

_BLACK = "0.1 0.1 0.1 1"
_BETWEEN_BODIES = 0.3  # the coefficient of friction
_GOLDEN_RATIO = 0.618  # between hues, so that any number of robots differ


def scale_of(robot: Robot) -> float:
    return (robot.radius or RADIUS) / RADIUS


def robot_model(agent: int, robot: Robot, lag: float, rate: float) -> str:
    """Its frame is on the floor, under its centre. It reports `rate` times a second."""
    topics = names.gazebo_topics(agent)
    colour = sdf.numbers(*colorsys.hsv_to_rgb(agent * _GOLDEN_RATIO % 1, 0.7, 0.9), 1)
    if robot.holonomic:
        parts = _holonomic(scale_of(robot), colour, topics, rate)
    else:
        parts = _burger(scale_of(robot), colour, topics, rate, _accelerations(robot, lag))
    truth = sdf.system(
        "pose-publisher",
        "PosePublisher",
        publish_link_pose="false",
        publish_model_pose="true",
        publish_nested_model_pose="true",  # without which older releases leave the model's out
        update_frequency=rate,
    )
    x, y, heading = robot.planar_pose
    start = sdf.pose(x, y, 0, heading=heading)
    return f'<model name="{names.robot_model(agent)}">{start}{parts}{truth}</model>'


def _accelerations(robot: Robot, lag: float) -> dict[str, float]:
    """The steepest that the declared lag gives, in a reversal. With no limit the wheels spin."""
    limits = {}
    for motion, most in (("linear", robot.max_speed), ("angular", robot.max_turn_rate)):
        if lag:
            limits[f"max_{motion}_acceleration"] = 2 * most / lag
            limits[f"min_{motion}_acceleration"] = -2 * most / lag
    return limits


def _burger(
    scale: float, colour: str, topics: names.Topics, rate: float, limits: dict[str, float]
) -> str:
    """A tyre rolls as a sphere, since a rigid cylinder would scrub in every turn. What it can
    touch is a cylinder that belongs to the body, so that the floor is no contact."""
    wheel = scale * WHEEL_RADIUS
    centre = sdf.pose(scale * _CENTRE, 0, scale * _BODY_HEIGHT)
    body = centre + sdf.cylinder(scale * (RADIUS + _CENTRE), scale * HEIGHT)
    caster = sdf.pose(scale * _CASTER, 0, scale * _CASTER_RADIUS)
    caster += sdf.sphere(scale * _CASTER_RADIUS)
    tyre = sdf.cylinder(wheel, scale * _TYRE_WIDTH)
    sides = {"left": scale * TRACK / 2, "right": -scale * TRACK / 2}
    tyres = {side: sdf.pose(0, y, wheel, roll=math.pi / 2) + tyre for side, y in sides.items()}
    base = (
        _inertial(centre, _BODY_MASS, _BODY_INERTIA, scale)
        + _sensing({"body": body} | tyres, topics.contacts)
        + sdf.collision("caster", caster, sdf.ROLLING, 0.02)
        + sdf.visual("body", body, colour)
        + "".join(sdf.visual(side, shape, _BLACK) for side, shape in tyres.items())
    )
    drive = sdf.system(
        "diff-drive",
        "DiffDrive",
        left_joint="left",
        right_joint="right",
        wheel_separation=scale * TRACK,
        wheel_radius=wheel,
        topic=topics.cmd_vel,
        odom_topic=topics.odom,
        odom_publish_frequency=rate,
        frame_id="odom",
        child_frame_id="base_link",
        **limits,
    )
    wheels = "".join(_wheel(side, y, scale) for side, y in sides.items())
    return f'<link name="base_link">{base}</link>{wheels}{drive}'


def _wheel(side: str, y: float, scale: float) -> str:
    radius = scale * WHEEL_RADIUS
    inertial = _inertial("", _WHEEL_MASS, _WHEEL_INERTIA, scale)
    tyre = sdf.collision("tyre", sdf.sphere(radius), sdf.ROLLING, 1)
    ends = sdf.elements(parent="base_link", child=f"{side}_wheel")
    return (
        f'<link name="{side}_wheel">{sdf.pose(0, y, radius)}{inertial}{tyre}</link>'
        f'<joint name="{side}" type="revolute">{ends}<axis><xyz>0 1 0</xyz></axis></joint>'
    )


def _holonomic(scale: float, colour: str, topics: names.Topics, rate: float) -> str:
    """A weightless cylinder whose velocity is set. Its odometry is its true motion."""
    centre = sdf.pose(0, 0, scale * _BODY_HEIGHT)
    body = centre + sdf.cylinder(scale * RADIUS, scale * HEIGHT)
    base = (
        sdf.elements(gravity="false")
        + _inertial(centre, _BODY_MASS, _BODY_INERTIA, scale)
        + _sensing({"body": body}, topics.contacts)
        + sdf.visual("body", body, colour)
    )
    drive = sdf.system("velocity-control", "VelocityControl", topic=topics.cmd_vel)
    odometry = sdf.system(
        "odometry-publisher",
        "OdometryPublisher",
        odom_topic=topics.odom,
        tf_topic=f"{topics.odom}_tf",  # which would otherwise share the true pose's topic
        odom_publish_frequency=rate,
        odom_frame="odom",
        robot_base_frame="base_link",
    )
    return f'<link name="base_link">{base}</link>{drive}{odometry}'


def _sensing(shapes: dict[str, str], topic: str) -> str:
    """Collision shapes, and a sensor that reports their contacts."""
    solid = (sdf.collision(*each, sdf.SOLID, _BETWEEN_BODIES) for each in shapes.items())
    watched = "".join(sdf.elements(collision=name) for name in shapes) + sdf.elements(topic=topic)
    sensor = f'<sensor name="contacts" type="contact"><contact>{watched}</contact></sensor>'
    return "".join(solid) + sensor


def _inertial(pose: str, mass: float, moments: tuple[float, ...], scale: float) -> str:
    ixx, iyy, izz = (moment * scale**5 for moment in moments)
    inertia = sdf.elements(ixx=ixx, iyy=iyy, izz=izz)
    return f"<inertial>{pose}{sdf.elements(mass=mass * scale**3, inertia=inertia)}</inertial>"
