"""Gain design, error bounds, and the certificate with its solver-free check.

Importing this package loads no solver. docs/theory.md proves what a certificate claims.
"""

from robustcoord_ros.certify.certificate import Certificate
from robustcoord_ros.certify.certificate_file import load_certificate
from robustcoord_ros.certify.certifier import certify
from robustcoord_ros.certify.verification import verify

__all__ = ["Certificate", "certify", "load_certificate", "verify"]
