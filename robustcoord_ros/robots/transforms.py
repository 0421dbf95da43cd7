"""Rigid transforms in space, and the tree of them that tf describes. It needs no ROS."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from robustcoord_ros.errors import some
from robustcoord_ros.model.robot import OWN_FRAMES
from robustcoord_ros.safety.neighbour import usable

_UNIT = 0.05  # how far a quaternion's length may be from 1
_SILENT = 2.0  # seconds; a localiser sends its link once for each scan
_RIVALRY = 1.0  # seconds for which a frame's former parent still counts


class Transform(NamedTuple):
    """The pose of a frame in its parent. Plain floats are faster than arrays at this size."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    qx: float = 0.0
    qy: float = 0.0
    qz: float = 0.0
    qw: float = 1.0

    @property
    def heading(self) -> float:
        x, y, z, w = self[3:]
        return math.atan2(2 * (w * z + x * y), w**2 + x**2 - y**2 - z**2)

    @property
    def climb(self) -> float:
        """The upward part of its x axis."""
        return 2 * (self.qx * self.qz - self.qw * self.qy)

    def checked(self) -> Transform:
        """With a quaternion of length 1. Raises ValueError with what is wrong."""
        if not usable(self, 7):
            raise ValueError("holds a number that is not finite")
        length = math.hypot(*self[3:])
        if abs(length - 1) > _UNIT:
            raise ValueError("has an orientation that is not a unit quaternion")
        return Transform(*self[:3], *(part / length for part in self[3:]))

    def then(self, child: Transform) -> Transform:
        """`child`, which is given in this frame, in this frame's parent."""
        x, y, z, w = self[3:]
        px, py, pz, a, b, c, d = child
        tx, ty, tz = 2 * (y * pz - z * py), 2 * (z * px - x * pz), 2 * (x * py - y * px)
        return Transform(
            self.x + px + w * tx + y * tz - z * ty,
            self.y + py + w * ty + z * tx - x * tz,
            self.z + pz + w * tz + x * ty - y * tx,
            w * a + x * d + y * c - z * b,
            w * b - x * c + y * d + z * a,
            w * c + x * b - y * a + z * d,
            w * d - x * a - y * b - z * c,
        )

    def inverse(self) -> Transform:
        back = Transform(0.0, 0.0, 0.0, -self.qx, -self.qy, -self.qz, self.qw)
        return back.then(Transform(-self.x, -self.y, -self.z))

    def from_y_up(self) -> Transform:
        """The same with z up, if both frames have y up."""
        return Transform(self.x, -self.z, self.y, self.qx, -self.qz, self.qy, self.qw)


class Link(NamedTuple):
    parent: str
    child: str
    transform: Transform
    stamp: int | None  # nanoseconds; None if it is static

    @property
    def name(self) -> str:
        return f"{self.parent} -> {self.child}"


class Lookup(NamedTuple):
    pose: Transform
    stamp: int  # of the oldest link that measures the robot's motion
    odometry: Transform | None  # the pose in the odometry's frame, if the chain has one


def is_odometry(frame: str) -> bool:
    """Whether a frame is named as REP 105 names the one that drifts and never jumps."""
    return "odom" in frame.rpartition("/")[2].lower()


class TransformTree:
    """The newest link of each frame, and from those the pose of `body` in `fixed`.

    The links above an odometry frame are a localiser's correction. They are post-dated and change
    slowly, so they do not count in the pose's stamp, and must only keep coming.
    """

    def __init__(self, fixed: str, body: str) -> None:
        self._fixed = fixed
        self._body = body
        self._links: dict[str, Link] = {}  # by child, as are the next two
        self._renewed: dict[str, float] = {}  # when its stamp last changed
        self._rivals: dict[str, tuple[str, float]] = {}  # another parent, and when it was replaced
        self.chain: list[Link] = []  # of the last lookup, from the body on; empty if it had none
        self._stamp = 0

    def add(self, links: Iterable[Link], now: float) -> None:
        for link in links:
            if link.child.startswith(OWN_FRAMES):
                continue
            before = self._links.get(link.child)
            if before and before.parent != link.parent:
                self._rivals[link.child] = before.parent, now
            if not before or before.stamp != link.stamp:
                self._renewed[link.child] = now
            self._links[link.child] = link

    def lookup(self, now: float) -> Lookup:
        """Raises ValueError with why there is no pose."""
        self.chain = []
        below, above = self._paths(now)
        self.chain = below + above[::-1]
        steps = [self._checked(link, now) for link in self.chain]
        steps[len(below) :] = [step.inverse() for step in steps[len(below) :]]
        split = next((i for i, link in enumerate(below) if i and is_odometry(link.child)), None)
        if split and all(link.stamp is None for link in self.chain[split:]):
            raise ValueError(
                f"is only odometry, since {below[split].name} is static (start the localiser, or "
                "use robot.odom)"
            )
        stamps = [link.stamp for link in self.chain[:split] if link.stamp is not None]
        if not stamps:
            raise ValueError(f"of {self._body} is static (check robot.body)")
        self._stamp = min(stamps)
        return Lookup(_joined(steps), self._stamp, _joined(steps[:split]) if split else None)

    def stopped(self, now: float) -> Link | None:
        """A link of the chain that no longer comes, or whose stamps have fallen behind."""
        for link in self._moving():
            behind = (self._stamp - (link.stamp or 0)) / 1e9
            if max(now - self._renewed[link.child], behind) > _SILENT:
                return link
        return None

    def oldest(self) -> Link | None:
        """The link that holds the pose's stamp back."""
        return next((link for link in self._moving() if link.stamp == self._stamp), None)

    def _moving(self) -> list[Link]:
        return [link for link in self.chain if link.stamp is not None]

    def _checked(self, link: Link, now: float) -> Transform:
        rival, when = self._rivals.get(link.child, ("", -math.inf))
        if abs(now - when) < _RIVALRY:
            parents = " and ".join(sorted((rival, link.parent)))
            raise ValueError(f"gives {link.child} two parents, {parents} (turn one of them off)")
        try:
            return link.transform.checked()
        except ValueError as error:
            raise ValueError(f"of {link.name} {error}") from None

    def _paths(self, now: float) -> tuple[list[Link], list[Link]]:
        """From the body, and from the fixed frame, up to the first frame that they share."""
        below, above = self._upwards(self._body), self._upwards(self._fixed)
        own = [self._body, *(link.parent for link in below)]
        fixed = [self._fixed, *(link.parent for link in above)]
        if shared := next((frame for frame in own if frame in fixed), None):
            return below[: own.index(shared)], above[: fixed.index(shared)]
        for link in below:  # the other parent may be the one that leads there
            self._checked(link, now)
        frames = sorted({name for link in self._links.values() for name in link[:2]})
        if self._body not in frames:
            found = f"only {some(frames)}" if frames else "nor any other"
            raise ValueError(f"has no frame {self._body} ({found}; check robot.body)")
        raise ValueError(
            f"has no link from {self._fixed} to {' -> '.join(own[::-1])} (check robot.fixed_frame, "
            "and that a localiser has its initial pose)"
        )

    def _upwards(self, frame: str) -> list[Link]:
        path: list[Link] = []
        while (link := self._links.get(frame)) and all(link is not each for each in path):
            path.append(link)
            frame = link.parent
        return path


def _joined(steps: list[Transform]) -> Transform:
    return reduce(Transform.then, steps[::-1])
