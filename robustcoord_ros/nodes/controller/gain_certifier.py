"""Certifies the fleet's gain, and serves it."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from robustcoord.msg import Certificate as CertificateMessage

from robustcoord_ros.methods import Certificate, certify, load_certificate, recheck
from robustcoord_ros.model import Scenario
from robustcoord_ros.nodes.common import topics
from robustcoord_ros.nodes.common.fleet_node import FleetNode
from robustcoord_ros.nodes.common.host import Host, to_stamp
from robustcoord_ros.nodes.common.signals import abandon_on_signal
from robustcoord_ros.nodes.common.store import keep
from robustcoord_ros.reading import load_scenario

_SUPERVISOR_TIMEOUT = 10.0  # seconds in which one that is started by hand may still come up
_REPEAT = 3.0  # seconds between copies of the certificate until the start


class GainCertifier(FleetNode):
    """Ends its process with status 1 when there is no certificate.

    `store` names a file to keep the result in. If it exists it is rechecked and served, so a
    restarted certifier gives the gain that the fleet already runs.
    """

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "gain_certifier", namespace)
        source = self.parameters.text("scenario").text()
        store = self.parameters.text("store")
        self._supervised = self.parameters["supervised"].flag()
        self._publisher = self.create_publisher(
            CertificateMessage, f"{self.fleet}/certificate", topics.latched()
        )
        with abandon_on_signal(), _progress_to(self.get_logger().info):
            scenario = load_scenario(source)
            certificate, refusal = _obtain(scenario, Path(store.text()) if store else None)
        self._serve(certificate, refusal)
        if refusal:
            self.get_logger().error(f"not certified, so nothing moves: {refusal}")
            host.exit_status = 1
        elif not certificate.certified:
            self.get_logger().warning(f"the fleet runs under its guards, but {certificate.reason}")
        else:
            self.get_logger().info(f"certified: steady error at most {certificate.epsilon:.4g}")

    def tick(self, now: float) -> None:
        if not self._supervised:
            self.host.latch.originate()
        elif self.host.latch.state is None and not self._has_supervisor():
            self.host.latch.originate(_SUPERVISOR_TIMEOUT)
        # On an overloaded host a supervisor can miss it, and then can neither check nor record it.
        if self.host.latch.state is None and now - self._published_at > _REPEAT:
            self._publish()

    def _has_supervisor(self) -> bool:
        """A launcher's run always has one. Nodes that are started by hand may do without."""
        heartbeats = self.count_publishers(f"{self.fleet}/{topics.HEARTBEAT}")
        return bool(self.host.run.number or heartbeats)

    def _publish(self) -> None:
        self._published_at = self.host.monotonic()
        self._publisher.publish(self._message)

    def _serve(self, certificate: Certificate, refusal: str | None) -> None:
        own = {name: _flat(value) for name, value in certificate.parameters().items()}
        own.setdefault("K", [])  # a controller asks for it, whatever the method
        K, P, P_check = (own.get(name, []) for name in ("K", "P", "P_check"))
        epsilon = math.nan if refusal or certificate.epsilon is None else certificate.epsilon
        self._message = message = CertificateMessage(
            stamp=to_stamp(self.host.now()), certified=certificate.certified and not refusal,
            epsilon=float(epsilon), reason=refusal or certificate.reason,
            k=K, p=P, p_check=P_check, json=certificate.to_json(),
        )  # fmt: skip
        self._publish()
        if refusal:
            return
        common = ("epsilon", "period", "decay_rate", "delay_margin", "sector")
        values = own | {name: _flat(getattr(certificate, name)) for name in common}
        values |= {"certified": certificate.certified, "agents": int(certificate.agents)}
        values["certificate"] = [message.json]  # as bare text, it would crash `ros2 param load`
        for name, value in values.items():
            # rclpy cannot type an empty list, and P is empty when Theorem 1 does not hold.
            descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
            self.declare_parameter(
                name, "" if value == [] else value, descriptor, ignore_override=True
            )


@contextmanager
def _progress_to(write: Callable[[str], object]) -> Iterator[None]:
    """Pass on what the package logs meanwhile."""

    class Forward(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            write(record.getMessage())

    log = logging.getLogger("robustcoord_ros")
    handler = Forward()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _flat(value: Any) -> Any:
    """A number as a float, and a matrix row by row."""
    array = np.asarray([] if value is None else value, dtype=float)
    return array.ravel().tolist() if array.ndim else float(array)


def _obtain(scenario: Scenario, store: Path | None) -> tuple[Certificate, str | None]:
    if store and store.exists():
        certificate = load_certificate(store)
        return certificate, recheck(certificate, scenario)
    certificate = certify(scenario)
    if store:
        keep(store, certificate.to_json())
    return certificate, None if certificate.runnable else certificate.reason
