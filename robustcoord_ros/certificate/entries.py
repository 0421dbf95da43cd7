"""A JSON object from a certificate file, whose readers name the key at fault."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array, frozen

Record = dict[str, Any]  # a certificate's content, as nested numbers, text and arrays
REMEDY = "make it again with `robustcoord certify SCENARIO -o FILE`"


class Entries:
    def __init__(self, values: Any, place: str) -> None:
        if not isinstance(values, dict):
            raise InputError(f"{place.rstrip('.: ')}: expected a JSON object; {REMEDY}")
        self.values: dict[str, Any] = values
        self._place = place

    def refuse(self, key: str, expected: str) -> NoReturn:
        cause = (
            f"expected {expected}" if key in self.values else "missing, so this is no certificate"
        )
        raise InputError(f"{self._place}{key}: {cause}; {REMEDY}")

    def only(self, keys: Iterable[str]) -> None:
        for key in self.values.keys() - set(keys):
            self.refuse(key, "no such key")

    def maybe(self, reader: Callable[..., Any], key: str, *shape: int) -> Any:
        return None if self.values.get(key, ...) is None else reader(key, *shape)

    def typed(self, key: str, kind: type) -> Any:
        if type(self.values.get(key)) is not kind:
            self.refuse(key, f"a value of type {kind.__name__}")
        if kind is str and re.search("[\ud800-\udfff]", self.values[key]):
            self.refuse(key, "valid Unicode text")
        return self.values[key]

    def part(self, key: str) -> Entries:
        return Entries(self.typed(key, dict), f"{self._place}{key}.")

    def parts(self, key: str) -> list[Entries]:
        return [Entries(each, f"{self._place}{key}.") for each in self.typed(key, list)]

    def count(self, key: str, most: int) -> int:
        if not 1 <= self.typed(key, int) <= most:
            self.refuse(key, f"a whole number from 1 to {most}")
        return int(self.values[key])

    def number(self, key: str, signed: bool = False) -> float:
        value, least = self.values.get(key), -1e300 if signed else 0
        if type(value) not in (int, float) or not least <= value < 1e300:  # type: ignore[operator]
            self.refuse(
                key, "a finite number" if signed else "a finite number that is not negative"
            )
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
