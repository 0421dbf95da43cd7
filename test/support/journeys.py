"""Floors and journeys for the route planner, and a scheduler that tries to break its plans."""

import numpy as np

from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.polygon import Polygon
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.robots.routes.plan import Journey

NAMES = ("alice", "bob", "carol", "dave")
BURGER = {"clearances": (0.205, 0.172, 0.16), "radius": 0.1, "speed": 0.2, "turn_rate": 1.0}


def room(*boxes, size=(3.5, 2.5)):
    """Each box is x and y of its low corner, and then of its high one."""
    polygons = [Polygon.box(box[:2], box[2:], k + 1) for k, box in enumerate(boxes)]
    return Workspace(arena=Box(-np.array(size), np.array(size)), polygons=tuple(polygons))


def two_rooms(door=0.9, middle=0.0):
    return room((-0.1, -2.5, 0.1, middle - door / 2), (-0.1, middle + door / 2, 0.1, 2.5))


def burgers(*ways, **settings):
    """Each way is a start, with a heading or without, and a goal or None."""
    return [
        Journey(
            name=NAMES[i] if i < len(NAMES) else f"robot {i + 1}",
            start=np.array(start[:2], dtype=float),
            goal=None if goal is None else np.array(goal, dtype=float),
            start_heading=start[2] if len(start) > 2 else None,
            **BURGER | settings,
        )
        for i, (start, goal) in enumerate(ways)
    ]


def scattered(workspace, chance, count, low=None, high=None, apart=0.5, clear=0.25):
    low, high = (workspace.extent.low, workspace.extent.high) if low is None else (low, high)
    points = []
    while len(points) < count:
        point = chance.uniform(low, high)
        free = workspace.clearance(point[None])[0] > clear
        if free and all(np.linalg.norm(point - other) > apart for other in points):
            points.append(point)
    return np.reshape(points, (-1, 2))


def facing_anywhere(chance, starts, goals, **settings):
    poses = np.column_stack([starts, chance.uniform(-np.pi, np.pi, len(starts))])
    return burgers(*zip(poses, goals, strict=True), **settings)


def changing_rooms(workspace, seed, east=2, west=2, exact=False, **settings):
    """So many go east and so many west. If `exact`, each goal is another's start."""
    chance = np.random.default_rng(seed)

    def side(sign, count):
        return scattered(workspace, chance, count, (0.7, -2.2), (3.2, 2.2)) * (sign, 1)

    starts = np.vstack([side(-1, east), side(1, west)])
    goals = starts[::-1] if exact else np.vstack([side(1, east), side(-1, west)])
    return facing_anywhere(chance, starts, goals, **settings)


def circle(count, radius, **settings):
    angles = 2 * np.pi * np.arange(count) / count
    points = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return burgers(
        *zip(np.column_stack([points, angles + np.pi]), -points, strict=True), **settings
    )


def execute(journeys, plan, seed):
    """Let robots take and pass moves in a very uneven order, bound only by their dependencies.

    Gives the least room to spare between what any two might then occupy. Fails on a deadlock.
    """
    chance = np.random.default_rng(seed)
    points = [r.points if r else j.start[None] for j, r in zip(journeys, plan.routes, strict=True)]
    needs = [route.dependencies if route else () for route in plan.routes]
    radii = np.array([journey.clearances[plan.level] for journey in journeys])
    count, shares = len(journeys), np.linspace(0, 1, 5)[:, None]
    passed, taken = [0] * count, [0] * count
    held = np.array([np.tile(each[0], (len(shares), 1)) for each in points])
    least = np.inf

    def can_go(i):
        move = passed[i] + 1
        awaited = all(passed[other] >= after for k, other, after in needs[i] if k <= move)
        return move < len(points[i]) and awaited

    while ready := [i for i in range(count) if can_go(i)]:
        i = ready[chance.integers(len(ready))]
        for _ in range(chance.choice([1, 5, 1000])):
            if not can_go(i):
                break
            passed[i], taken[i] = taken[i], passed[i] + 1
            held[i] = (1 - shares) * points[i][passed[i]] + shares * points[i][taken[i]]
            distances = np.linalg.norm(held[:, :, None] - held[i], axis=3).min(axis=(1, 2))
            least = min(least, np.delete(distances - radii - radii[i], i).min(initial=np.inf))
    assert passed == [len(each) - 1 for each in points], "a deadlock"
    return least
