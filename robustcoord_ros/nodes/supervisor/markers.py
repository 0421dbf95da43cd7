"""The fleet as RViz markers, from the first three coordinates of each state."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from robustcoord_ros.model import Scenario
from robustcoord_ros.model.appearance import LABELLED, agent_colour, drawn_outlines, short_label
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.nodes.supervisor.fleet_view import FleetView

FRAME = "map"
_TRAIL_POINTS = 2000  # over the whole fleet
_ROOM_POINTS = 400  # in a message on average, so a large room is not in every one
_LONGEST_NOTE = 200  # letters
_GREY = ColorRGBA(r=0.6, g=0.6, b=0.6, a=1.0)
_RED = ColorRGBA(r=0.9, g=0.2, b=0.2, a=1.0)
_GOLD = ColorRGBA(r=1.0, g=0.8, b=0.0, a=1.0)
_WHITE = ColorRGBA(r=0.95, g=0.95, b=0.95, a=1.0)


def _point(x: Iterable[float]) -> Point:
    return Point(**dict(zip("xyz", map(float, x), strict=False)))


def _colour(agent: int, alpha: float = 1.0) -> ColorRGBA:
    r, g, b = (part / 255 for part in bytes.fromhex(agent_colour(agent)[1:]))
    return ColorRGBA(r=r, g=g, b=b, a=alpha)


def _direction(heading: float, dimension: int) -> Array:
    return np.array([math.cos(heading), math.sin(heading), 0.0][:dimension])


def _arrow(start: Array, tip: Array, head: float) -> list[Point]:
    """Three lines, of which the two of the head are level."""
    heading = math.atan2(tip[1] - start[1], tip[0] - start[0])
    left, right = (tip - head * _direction(heading + side, len(tip)) for side in (0.5, -0.5))
    return [_point(x) for x in (start, tip, left, tip, right, tip)]


def _or_deleted(shape: Marker) -> Marker:
    """RViz refuses an empty list, and keeps a marker that is merely left out."""
    shape.action = Marker.ADD if shape.points or shape.text else Marker.DELETE
    return shape


class Markers:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        count = len(scenario.agents)
        self._size = max(float(np.ptp(scenario.y0[:, :3], axis=0).max()), 1.0) / 40
        self._size = float(np.fmin.reduce(scenario.radii, initial=self._size))
        self._trail: deque[Array] = deque(maxlen=max(_TRAIL_POINTS // count, 2))
        self._colours = [_colour(agent) for agent in range(1, count + 1)]
        self._robots = [row for row, agent in enumerate(scenario.agents) if agent.robot]
        self._only_goals = all(agent.has_goal for agent in scenario.agents)
        self._room: list[Marker] | None = None  # made when it is first drawn
        self._drawn = 0

    def follow(self, view: FleetView) -> None:
        """Lengthen the trails, if anything has moved."""
        x = view.outputs
        if not self._trail or abs(x - self._trail[-1]).max() > self._size / 4:
            self._trail.append(x)

    def draw(self, view: FleetView, stamp: Time) -> MarkerArray:
        if self._room is None:
            self._room = list(self._draw_room())
        shapes = [*self._draw_agents(view), *self._draw_goals(view)]
        if self._robots:
            centres = view.centres()
            shapes += self._draw_bodies(view, centres)
            if self._scenario.routed:
                shapes += self._draw_routes(view, centres)
        weight = sum(len(shape.points) + 10 for shape in self._room)
        if self._drawn % (1 + weight // _ROOM_POINTS) == 0:
            shapes += self._room
        self._drawn += 1
        for shape in shapes:
            shape.header.stamp = stamp
        return MarkerArray(markers=shapes)

    def _marker(
        self, name: str, kind: int, size: float, colour: ColorRGBA, number: int = 0
    ) -> Marker:
        shape = Marker(ns=name, id=number, type=kind, color=colour)
        shape.header.frame_id = FRAME
        shape.scale.x = shape.scale.y = shape.scale.z = size * self._size
        return shape

    def _disc(
        self, name: str, number: int, colour: ColorRGBA, centre: Iterable[float], radius: float
    ) -> Marker:
        disc = self._marker(name, Marker.CYLINDER, 0.4, colour, number)
        disc.scale.x = disc.scale.y = 2 * float(radius)
        disc.pose.position = _point(centre)
        return disc

    def _text(self, name: str, number: int, text: str, place: Iterable[float]) -> Marker:
        label = self._marker(name, Marker.TEXT_VIEW_FACING, 1.6, _WHITE, number)
        label.text = text
        label.pose.position = _point(place)
        label.pose.position.y += 2.5 * self._size
        return _or_deleted(label)

    def _draw_room(self) -> Iterator[Marker]:
        workspace = self._scenario.workspace
        for number, (x, y, radius) in enumerate(workspace.obstacles.tolist(), 1):
            yield self._disc("obstacles", number, _GREY, (x, y), radius)
        rings = drawn_outlines(workspace)
        if workspace.arena:
            (x0, y0), (x1, y1) = workspace.arena.low[:2], workspace.arena.high[:2]
            rings = [*rings, np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])]
        if rings:
            walls = self._marker("walls", Marker.LINE_LIST, 0.3, _WHITE)
            ends = [np.roll(np.repeat(ring, 2, axis=0), -1, axis=0) for ring in rings]
            walls.points = [_point(end) for end in np.vstack(ends).tolist()]
            yield walls

    def _draw_agents(self, view: FleetView) -> Iterator[Marker]:
        points = [_point(x) for x in view.outputs]
        agents = self._marker("agents", Marker.SPHERE_LIST, 1.0, _GREY)
        agents.points = points
        agents.colors = [
            c if on else _GREY for c, on in zip(self._colours, view.present, strict=True)
        ]
        yield agents
        if not self._only_goals:
            links = self._marker("links", Marker.LINE_LIST, 0.1, _GREY)
            links.points = [points[end] for end in self._scenario.graph.edges.ravel()]
            links.colors = [_GREY if live else _RED for live in np.repeat(view.edges, 2)]
            yield links
        for index, colour in enumerate(self._colours):
            trail = self._marker("trails", Marker.LINE_STRIP, 0.15, colour, index + 1)
            trail.points = [*(_point(x[index]) for x in self._trail), points[index]]
            yield trail

    def _draw_goals(self, view: FleetView) -> Iterator[Marker]:
        goals = view.goals
        optimum = self._marker("optimum", Marker.CUBE, 0.8, _GOLD)
        if goals is None or goals.optimum.ndim > 1 or self._only_goals:  # there is no one point
            optimum.action = Marker.DELETE
        else:
            optimum.pose.position = _point(goals.optimum)
        yield optimum
        if not (view.on_mission or self._robots):
            return
        known = goals.places if goals else np.full(view.x.shape, np.nan)
        rows = np.flatnonzero(view.present & np.isfinite(known).all(axis=1)).tolist()
        places = self._marker("goals", Marker.CUBE_LIST, 0.5, _GOLD)
        places.points = [_point(known[row]) for row in rows]
        places.colors = [self._colours[row] for row in rows] if self._robots else []
        yield _or_deleted(places)
        if self._robots:
            arrows = self._marker("goal_headings", Marker.LINE_LIST, 0.15, _GOLD)
            headings = view.headings
            for row in rows:
                if (heading := headings[row]) is not None:
                    tip = known[row] + 3 * self._size * _direction(heading, known.shape[1])
                    arrows.points += _arrow(known[row], tip, self._size)
                    arrows.colors += 6 * [self._colours[row]]
            yield _or_deleted(arrows)

    def _draw_bodies(self, view: FleetView, centres: Array) -> Iterator[Marker]:
        noses = self._marker("headings", Marker.LINE_LIST, 0.2, _WHITE)
        for row in self._robots:
            agent = row + 1
            centre = centres[row]
            radius = float(np.nan_to_num(self._scenario.radii[row], nan=self._size))
            parked = view.is_parked(agent)
            if ball := view.parked.get(agent):
                radius = ball.radius
            elif pose := view.pose(agent):
                tip = centre + 1.4 * radius * _direction(pose[-1], len(centre))
                noses.points += [_point(centre), _point(tip)]
            yield self._disc(
                "bodies", agent, _GREY if parked else _colour(agent, 0.7), centre, radius
            )
            if len(self._robots) <= LABELLED:
                name = short_label(self._scenario.agents[row].name or str(agent))
                yield self._text("names", agent, name + " (parked)" * parked, centre)
        yield _or_deleted(noses)

    def _draw_routes(self, view: FleetView, centres: Array) -> Iterator[Marker]:
        """A drone's route is drawn at its present height."""
        waits = self._marker("waits", Marker.LINE_LIST, 0.2, _RED)
        for row in self._robots:
            status = view.route(row + 1) or RouteStatus()
            route = self._marker("routes", Marker.LINE_STRIP, 0.5, _colour(row + 1, 0.4), row + 1)
            if len(status.points) > 1:
                route.points = [_point((*corner, *centres[row, 2:])) for corner in status.points]
            yield _or_deleted(route)
            for other in status.waits_for:
                gap = centres[other - 1] - centres[row]
                short = self._scenario.radii[other - 1] / max(float(np.linalg.norm(gap)), 1e-9)
                tip = centres[row] + max(1 - short, 0) * gap
                waits.points += _arrow(centres[row], tip, 1.5 * self._size)
        yield _or_deleted(waits)
        notes = (f"not proved: {note[:_LONGEST_NOTE]}" for note in view.unproved[:3])
        above = (centres[:, 0].mean(), centres[:, 1].max() + 4 * self._size)
        yield self._text("unproved", 0, "\n".join(notes), above)
