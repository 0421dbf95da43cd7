"""The certificate as versioned JSON. Reading checks its form, and believes none of its claims."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, NoReturn

import numpy as np

from robustcoord_ros.certify.certificate import CLAIMS, Certificate
from robustcoord_ros.certify.proof import Proof
from robustcoord_ros.certify.region import Region
from robustcoord_ros.certify.sampled_loop import MAX_BANDS
from robustcoord_ros.certify.theorem1 import Theorem1
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array, frozen
from robustcoord_ros.model.plant import MAX_INPUTS, MAX_STATES

FORMAT = 1
MAX_BYTES = 20_000_000
_REMEDY = "make it again with `robustcoord certify SCENARIO -o FILE`"


def write(certificate: Certificate) -> str:
    """One top-level key to a line."""
    entries = {"format": FORMAT} | _plain(certificate)
    entries = {key: entries[key] for key in ("format", "name", "certified", "reason")} | entries
    lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def checksum(certificate: Certificate) -> str:
    """Shows an edit that happens to leave the mathematics valid. It is no signature."""
    content = _plain(replace(certificate, checksum=""))
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def sealed(certificate: Certificate) -> Certificate:
    """The certificate as its file would read, with its checksum."""
    stored = read(write(certificate), "certificate")
    return replace(stored, checksum=checksum(stored))


def load_certificate(path: str | os.PathLike[str]) -> Certificate:
    """Read a file. Raises InputError if it is not a certificate; `verify` checks its claims."""
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {_REMEDY}") from None
    return read(content, str(path))


def read(text: str | bytes, source: str) -> Certificate:
    if len(text) > MAX_BYTES:
        raise InputError(f"{source}: is over {MAX_BYTES:,} bytes, too large for a certificate")
    try:
        root = _Entries(json.loads(text), f"{source}: ")
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: is not valid JSON ({error}); {_REMEDY}") from None
    if (version := root.count("format", 2**31)) != FORMAT:
        raise InputError(
            f"{source}: has format {version}, and this release reads {FORMAT}; upgrade"
        )
    B0 = root.array("B0")
    if B0.ndim != 2 or not 0 < len(B0) <= min(MAX_STATES, B0.shape[1]) or len(B0.T) > MAX_INPUTS:
        root.refuse("B0", f"an n × m matrix with n ≤ m, n ≤ {MAX_STATES} and m ≤ {MAX_INPUTS}")
    n, m = B0.shape
    paper = root.part("theorem1")
    parts: dict[str, Any] = {
        "A": root.array("A", n, n),
        "B0": B0,
        **{key: root.span(key) for key in ("sector", "curvature", "eigenvalue_range")},
        **{key: root.number(key) for key in ("period", "degree", "additive")},
        **{key: root.number(key) for key in ("objective_scale", "coupling")},
        "agents": root.count("agents", 10**9),
        **{key: root.typed(key, bool) for key in ("time_invariant", "certified")},
        **{key: root.typed(key, str) for key in ("name", "reason", "checksum")},
        "input_limit": root.maybe(root.array, "input_limit", m),
        "optimum": root.maybe(root.array, "optimum", n),
        **{
            key: root.maybe(root.number, key)
            for key in ("optimum_bound", "gradient_bound", *CLAIMS)
        },
        "start_mean": root.array("start_mean", n),
        "start_scatter": root.array("start_scatter", 2 * n, 2 * n),
        "K": root.maybe(root.array, "K", m, 4 * n),
        "region": _region(root.maybe(root.part, "region")),
        "theorem1": Theorem1(
            paper.typed("holds", bool),
            paper.typed("reason", str),
            paper.maybe(paper.number, "epsilon"),
            paper.maybe(paper.number, "rho"),
            paper.maybe(paper.array, "P", 4 * n, 4 * n),
            paper.maybe(paper.array, "P_check", 3 * n, 3 * n),
        ),
        **{key: _proof(root.maybe(root.part, key)) for key in ("proof", "delay_proof")},
        "region_proofs": tuple(
            _proof(_Entries(entry, f"{source}: region_proofs."))
            for entry in root.typed("region_proofs", list)
        ),
    }
    root.only(["format", *parts])
    paper.only([each.name for each in fields(Theorem1)])
    return Certificate(**parts)


def _region(entries: _Entries | None) -> Region | None:
    if entries is None:
        return None
    entries.only(["share", "radius"])
    return Region(entries.number("share"), entries.maybe(entries.number, "radius"))


def _proof(entries: _Entries | None) -> Proof | None:
    if entries is None:
        return None
    entries.only([each.name for each in fields(Proof)])
    matrices = entries.part("matrices")
    return Proof(
        entries.number("delay"),
        entries.number("decay_rate"),
        entries.maybe(entries.number, "fast_rate"),
        entries.count("bands", MAX_BANDS),
        {name: matrices.array(name) for name in matrices.values},
    )


class _Entries:
    """A JSON object whose readers name the key at fault."""

    def __init__(self, values: Any, place: str) -> None:
        if not isinstance(values, dict):
            raise InputError(f"{place.rstrip('.: ')}: expected a JSON object; {_REMEDY}")
        self.values: dict[str, Any] = values
        self._place = place

    def refuse(self, key: str, expected: str) -> NoReturn:
        cause = (
            f"expected {expected}" if key in self.values else "missing, so this is no certificate"
        )
        raise InputError(f"{self._place}{key}: {cause}; {_REMEDY}")

    def only(self, keys: list[str]) -> None:
        for key in self.values.keys() - keys:
            self.refuse(key, "no such key")

    def maybe(self, reader: Callable[..., Any], key: str, *shape: int) -> Any:
        return None if self.values.get(key, ...) is None else reader(key, *shape)

    def typed(self, key: str, kind: type) -> Any:
        if type(self.values.get(key)) is not kind:
            self.refuse(key, f"a value of type {kind.__name__}")
        if kind is str and re.search("[\ud800-\udfff]", self.values[key]):
            self.refuse(key, "valid Unicode text")
        return self.values[key]

    def part(self, key: str) -> _Entries:
        return _Entries(self.typed(key, dict), f"{self._place}{key}.")

    def count(self, key: str, most: int) -> int:
        if not 1 <= self.typed(key, int) <= most:
            self.refuse(key, f"a whole number from 1 to {most}")
        return int(self.values[key])

    def number(self, key: str) -> float:
        value = self.values.get(key)
        if type(value) not in (int, float) or not 0 <= value < 1e300:  # type: ignore[operator]
            self.refuse(key, "a finite number that is not negative")
        return float(self.values[key])

    def span(self, key: str) -> tuple[float, float]:
        low, high = self.array(key, 2).tolist()
        return low, high

    def array(self, key: str, *shape: int) -> Array:
        expected = "finite numbers" + (f" of shape {shape}" if shape else "")
        try:
            array = np.array(self.typed(key, list))
        except ValueError:
            self.refuse(key, expected)
        numeric = array.dtype.kind in "if" and np.isfinite(array).all()
        if not numeric or (shape and array.shape != shape):
            self.refuse(key, expected)
        return frozen(array)


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    # Adding zero turns −0.0, which some JSON tools rewrite, into 0.0.
    return (value + 0.0).tolist() if isinstance(value, (np.ndarray, np.floating)) else value
