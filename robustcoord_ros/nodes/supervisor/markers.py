"""The fleet as RViz markers, from the first three coordinates of each state."""

from __future__ import annotations

import colorsys
from collections import deque

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.nodes.supervisor.fleet_view import FleetView

FRAME = "map"
_TRAIL_POINTS = 2000  # over the whole fleet
_GREY = ColorRGBA(r=0.6, g=0.6, b=0.6, a=1.0)
_RED = ColorRGBA(r=0.9, g=0.2, b=0.2, a=1.0)
_GOLD = ColorRGBA(r=1.0, g=0.8, b=0.0, a=1.0)


def _point(x: Array) -> Point:
    return Point(**dict(zip("xyz", x.tolist(), strict=False)))


class Markers:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        count = len(scenario.agents)
        self._size = max(float(np.ptp(scenario.y0[:, :3], axis=0).max()), 1.0) / 40
        self._trail: deque[Array] = deque(maxlen=max(_TRAIL_POINTS // count, 2))
        hues = (colorsys.hsv_to_rgb(index / count, 0.7, 0.9) for index in range(count))
        self._colours = [ColorRGBA(r=r, g=g, b=b, a=1.0) for r, g, b in hues]

    def follow(self, view: FleetView) -> None:
        """Lengthen the trails, if anything has moved."""
        x = view.outputs
        if not self._trail or abs(x - self._trail[-1]).max() > self._size / 4:
            self._trail.append(x)

    def draw(self, view: FleetView, stamp: Time) -> MarkerArray:
        def marker(name: str, kind: int, size: float, colour: ColorRGBA, number: int = 0) -> Marker:
            shape = Marker(ns=name, id=number, type=kind, color=colour)
            shape.header.frame_id = FRAME
            shape.header.stamp = stamp
            shape.scale.x = shape.scale.y = shape.scale.z = size * self._size
            return shape

        points = [_point(x) for x in view.outputs]
        agents = marker("agents", Marker.SPHERE_LIST, 1.0, _GREY)
        agents.points = points
        agents.colors = [
            c if on else _GREY for c, on in zip(self._colours, view.present, strict=True)
        ]
        links = marker("links", Marker.LINE_LIST, 0.1, _GREY)
        links.points = [points[end] for end in self._scenario.graph.edges.ravel()]
        links.colors = [_GREY if live else _RED for live in np.repeat(view.edges, 2)]
        optimum = marker("optimum", Marker.CUBE, 0.8, _GOLD)
        goals = view.goals
        if goals is None or goals.optimum.ndim > 1:  # an allocation has no one point
            optimum.action = Marker.DELETE
        else:
            optimum.pose.position = _point(goals.optimum)
        shapes = [agents, links, optimum]
        if view.on_mission:
            places = marker("goals", Marker.CUBE_LIST, 0.5, _GOLD)
            rows: list[Array] = list(goals.places[view.present]) if goals else []
            places.points = [_point(place) for place in rows if np.isfinite(place).all()]
            places.action = Marker.ADD if places.points else Marker.DELETE
            shapes.append(places)
        for index, colour in enumerate(self._colours):
            trail = marker("trails", Marker.LINE_STRIP, 0.15, colour, index + 1)
            trail.points = [*(_point(x[index]) for x in self._trail), points[index]]
            shapes.append(trail)
        return MarkerArray(markers=shapes)
