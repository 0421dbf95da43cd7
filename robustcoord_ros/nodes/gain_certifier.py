"""Certifies the fleet's gain, and serves it."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterDescriptor
from robustcoord.msg import Certificate as CertificateMessage

from robustcoord_ros.bringup.signals import abandon_on_signal
from robustcoord_ros.certify import Certificate, certify, load_certificate, verify
from robustcoord_ros.model import Scenario, load_scenario
from robustcoord_ros.nodes import topics
from robustcoord_ros.nodes.fleet_node import FleetNode
from robustcoord_ros.nodes.host import Host, to_stamp
from robustcoord_ros.nodes.stop_latch import LISTEN
from robustcoord_ros.nodes.store import keep

_PATIENCE = 10.0  # seconds for which the start is left to a supervisor


class GainCertifier(FleetNode):
    """Ends its process with status 1 when there is no certificate.

    `store` names a file to keep the result in. If it exists it is rechecked and served, so a
    restarted certifier gives the gain that the fleet already runs.
    """

    def __init__(self, host: Host, namespace: str | None = None) -> None:
        super().__init__(host, "gain_certifier", namespace)
        source, store = self.parameters.text("scenario").text(), self.parameters.text("store")
        self._supervised = self.parameters["supervised"].flag()
        self._publisher = self.create_publisher(
            CertificateMessage, f"{self.fleet}/certificate", topics.latched()
        )
        with abandon_on_signal():
            scenario = load_scenario(source)
            certificate, refusal = _obtain(scenario, Path(store.text()) if store else None)
        self._serve(certificate, refusal)
        if refusal:
            self.get_logger().error(f"not certified, so nothing moves: {refusal}")
            host.exit_status = 1
        else:
            self.get_logger().info(f"certified: steady error at most {certificate.epsilon:.4g}")

    def tick(self, now: float) -> None:
        # A supervisor gives the start once it records every agent; without one, it is given here.
        self.host.latch.originate(_PATIENCE if self._supervised else LISTEN)

    def _serve(self, certificate: Certificate, refusal: str | None) -> None:
        theorem1 = certificate.theorem1
        K, P, P_check = (_flat(M) for M in (certificate.K, theorem1.P, theorem1.P_check))
        epsilon = math.nan if refusal or certificate.epsilon is None else certificate.epsilon
        message = CertificateMessage(
            stamp=to_stamp(self.host.now()), certified=not refusal, epsilon=float(epsilon),
            reason=refusal or certificate.reason, k=K, p=P, p_check=P_check,
            json=certificate.to_json(),
        )  # fmt: skip
        self._publisher.publish(message)
        if refusal:
            return
        values: dict[str, Any] = {
            "certified": True,
            "K": K,
            "P": P,
            "P_check": P_check,
            "certificate": [message.json],  # as bare text, it would crash `ros2 param load`
        }
        values["agents"] = int(certificate.agents)
        for name in ("A", "B0", "sector", "curvature", "eigenvalue_range"):
            values[name] = _flat(getattr(certificate, name))
        for name in (
            "epsilon",
            "objective_scale",
            "coupling",
            "period",
            "decay_rate",
            "delay_margin",
        ):
            values[name] = float(getattr(certificate, name))
        for name, value in values.items():
            # rclpy cannot type an empty list, and P is empty when Theorem 1 does not hold.
            descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
            self.declare_parameter(
                name, "" if value == [] else value, descriptor, ignore_override=True
            )


def _flat(matrix: Any) -> list[float]:
    return [] if matrix is None else np.asarray(matrix, dtype=float).ravel().tolist()


def _obtain(scenario: Scenario, store: Path | None) -> tuple[Certificate, str | None]:
    if store and store.exists():
        certificate = load_certificate(store)
        return certificate, verify(certificate, scenario)
    certificate = certify(scenario)
    if store:
        keep(store, certificate.to_json())
    return certificate, None if certificate.certified else certificate.reason
