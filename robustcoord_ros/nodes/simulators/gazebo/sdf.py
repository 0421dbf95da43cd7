"""The pieces of SDFormat that the room and the robots share."""

from __future__ import annotations

from robustcoord_ros.model.arrays import Array

# Two shapes collide if their masks share a bit.
ROLLING = 1  # the floor, and what touches it
SOLID = 2


def numbers(*values: float) -> str:
    return " ".join(f"{value:.10g}" for value in values)


def pose(x: float, y: float, z: float, roll: float = 0.0, heading: float = 0.0) -> str:
    return f"<pose>{numbers(x, y, z, roll, 0, heading)}</pose>"


def box(*size: float) -> str:
    return f"<geometry><box><size>{numbers(*size)}</size></box></geometry>"


def cylinder(radius: float, length: float) -> str:
    size = elements(radius=radius, length=length)
    return f"<geometry><cylinder>{size}</cylinder></geometry>"


def sphere(radius: float) -> str:
    return f"<geometry><sphere>{elements(radius=radius)}</sphere></geometry>"


def extrusion(rings: list[Array], height: float) -> str:
    """What is inside an odd number of the rings. Gazebo makes one mesh of it, which costs far less
    than a box for each edge."""
    points = ("".join(elements(point=numbers(*point)) for point in ring) for ring in rings)
    lines = (f"<polyline>{each}{elements(height=height)}</polyline>" for each in points)
    return "<geometry>{}</geometry>".format("\n".join(lines))


def collision(name: str, shape: str, mask: int, friction: float) -> str:
    """`shape` is a pose and a geometry."""
    contact = f"<contact>{elements(collide_bitmask=mask)}</contact>"
    sliding = f"<friction><ode>{elements(mu=friction, mu2=friction)}</ode></friction>"
    return f'<collision name="{name}">{shape}<surface>{contact}{sliding}</surface></collision>'


def visual(name: str, shape: str, colour: str) -> str:
    material = f"<material>{elements(ambient=colour, diffuse=colour)}</material>"
    return f'<visual name="{name}_visual">{shape}{material}</visual>'


def system(file: str, name: str, /, **settings: str | float) -> str:
    """One of Gazebo's own plug-ins."""
    head = f'filename="gz-sim-{file}-system" name="gz::sim::systems::{name}"'
    return f"<plugin {head}>{elements(**settings)}</plugin>"


def elements(**values: str | float) -> str:
    texts = {tag: each if isinstance(each, str) else numbers(each) for tag, each in values.items()}
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in texts.items())
