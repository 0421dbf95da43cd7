"""The message definitions, without ROS: ours from msg/, the standard ones from rosbags."""

from __future__ import annotations

from functools import cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from robustcoord_ros.bag.zstd import plain_message
from robustcoord_ros.share import MESSAGES

# A driver's command that is recorded, and that rosbags does not know.
_VELOCITY_WORLD = "std_msgs/Header header\ngeometry_msgs/Vector3 vel\nfloat32 yaw_rate"


@cache
def typestore() -> Typestore:
    """Jazzy's common interfaces, Crazyswarm2's velocity and every robustcoord/msg type."""
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(get_types_from_msg(_VELOCITY_WORLD, "crazyflie_interfaces/msg/VelocityWorld"))
    for path in sorted(MESSAGES.glob("*.msg")):
        store.register(get_types_from_msg(path.read_text("utf-8"), f"robustcoord/msg/{path.stem}"))
    return store


def deserialise(data: bytes, msgtype: str) -> Any:
    """A message as a bag stores it; None if the bytes are no such message."""
    try:
        return typestore().deserialize_cdr(plain_message(data), msgtype)
    except (SerdeError, AssertionError, LookupError, ValueError):
        return None
