"""The columns of a log, whether it is text or a NumPy or MATLAB file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.reading.files import array_file, log_names
from robustcoord_ros.reading.files.log_text import read_log_text
from robustcoord_ros.reading.files.log_time import clock_seconds, is_clock
from robustcoord_ros.reading.files.table_cell import value

ROLES = ("time", "input", "output")
_MOST_SIGNALS = 50  # a matrix with more columns than this, and than rows, has a signal in each row
_SPARSE = 1 / 3  # of the rows. If fewer lack the input or the output, an empty cell is damage


class Source(ABC):
    path: Path
    heading: str  # the place of the names
    names: list[str] | None
    count: int
    notes: list[str]
    noun = "column"

    @abstractmethod
    def place(self, row: int) -> str: ...

    @abstractmethod
    def glance(self, column: int) -> Array:
        """The numbers that a column holds, whatever else is in it."""

    @abstractmethod
    def read(self, columns: Mapping[str, int]) -> dict[str, Array]:
        """The column of each role. NaN stands where a row belongs to another signal."""

    def label(self, column: int) -> str:
        """A column's name with its unit, or nothing."""
        return self.names[column] if self.names else ""

    def title(self, column: int) -> str:
        return (self.names and self.names[column][:60]) or f"{self.noun} {column + 1}"

    def is_clock(self, column: int) -> bool:
        return False

    def arrivals(self) -> Array | None:
        """In seconds, when a serial monitor received each row."""
        return None


def open_log(path: Path, wanted: Sequence[str] | None) -> Source:
    """`wanted` are the columns that the user named."""
    if not path.exists():
        raise InputError(f"{path}: No such file; give a log, a bag or a serial port")
    if path.suffix.lower() not in array_file.SUFFIXES:
        return _Text(path, wanted)
    file = array_file.ArrayFile(path)
    if len(file.names) < 2:
        return _Matrix(path, file, file.choose(None))
    vectors = _Vectors(path, file)
    arrays = [name for j, name in enumerate(file.names) if vectors.glance(j).size > 1]
    if len(arrays) == 1 and min(file.matrix(arrays[0]).shape) > 1:
        return _Matrix(path, file, arrays[0])
    return vectors


class _Text(Source):
    def __init__(self, path: Path, wanted: Sequence[str] | None) -> None:
        text = read_log_text(path)
        self._table = table = text.table
        self._arrivals = text.arrivals
        self.path, self.count, self.notes = path, table.width, text.notes
        self.names = table.names if self._header_counts(wanted) else None
        if not self.names:
            self._check_titles()
        line = (table.header if self.names and table.header else table.rows[0]).line
        self.heading = f"{path}:{line}"

    def place(self, row: int) -> str:
        return f"{self.path}:{self._table.rows[row].line}"

    def label(self, column: int) -> str:
        name = self._table.names[column] if self._table.names else ""
        if not (self.names or any(log_names.candidates(role, [name]) for role in ROLES)):
            return ""  # a word of a remark
        unit = self._table.unit(column).strip("[]()")
        return f"{name} ({unit})" if unit else name

    def is_clock(self, column: int) -> bool:
        rows = self._table.rows
        return any(is_clock(row.cell(column)) for row in (rows[0], rows[-1]))

    def glance(self, column: int) -> Array:
        cells = (row.cell(column).replace(",", ".") for row in self._table.rows)
        return np.array([number for cell in cells if (number := value(cell, ".")) is not None])

    def read(self, columns: Mapping[str, int]) -> dict[str, Array]:
        rows = self._table.rows
        found = {}
        if "time" in columns and self.is_clock(columns["time"]):
            found["time"] = clock_seconds([row.cell(columns["time"]) for row in rows], self.place)
        roles = [role for role in columns if role not in found]
        lacking = sum(not (r.cell(columns["input"]) and r.cell(columns["output"])) for r in rows)
        sparse = ROLES[1:] if lacking >= _SPARSE * len(rows) else ()
        values = self._table.numbers([columns[role] for role in roles], roles, sparse)
        return found | dict(zip(roles, values.T, strict=True))

    def arrivals(self) -> Array | None:
        stamps = [self._arrivals.get(row.line, "") for row in self._table.rows]
        return clock_seconds(stamps, self.place) if all(stamps) else None

    def _header_counts(self, wanted: Sequence[str] | None) -> bool:
        """A comment is the header if it is needed, or puts a known name out of the usual order."""
        names = self._table.names or []
        if not self._table.header_is_comment:
            return True
        if wanted:
            return not all(column.isdigit() for column in wanted)
        if self.count != 3 or log_names.is_setpoint(names[-1]):
            return True
        known = (log_names.candidates(role, names) for role in ROLES)
        return any(found and k not in found for k, found in enumerate(known))

    def _check_titles(self) -> None:
        """A header that does not fit the rows must not pass as a title, and its unit be lost."""
        for title in self._table.titles:
            found = list(set(log_names.name_words(" ".join(title.cells))))
            if log_names.candidates("time", found) and len(found) >= self.count:
                raise InputError(
                    f"{self.path}:{title.line}: looks like a header, but does not have one name "
                    f"for each of the {self.count} columns; separate the names as the values are "
                    "separated, or start the line with # if it is a title"
                )


class _Matrix(Source):
    """One matrix, with a row or a column for each sample."""

    def __init__(self, path: Path, file: array_file.ArrayFile, name: str) -> None:
        self._values = file.matrix(name)
        self._sample = "row"
        if self._values.shape[1] > max(len(self._values), _MOST_SIGNALS):
            self._values, self._sample, self.noun = self._values.T, "column", "row"
        self.path, self.heading, self.names = path, str(path), None
        self.count = self._values.shape[1]
        self.notes = [f"Only the variable {name} is read."] if len(file.names) > 1 else []

    def place(self, row: int) -> str:
        return f"{self.path}: {self._sample} {row + 1}"

    def glance(self, column: int) -> Array:
        return self._values[np.isfinite(self._values[:, column]), column]

    def read(self, columns: Mapping[str, int]) -> dict[str, Array]:
        return _finite(self, {role: self._values[:, j] for role, j in columns.items()})


class _Vectors(Source):
    """A named vector for each signal, among other variables."""

    def __init__(self, path: Path, file: array_file.ArrayFile) -> None:
        self._file = file
        self.path, self.heading, self.notes = path, str(path), []
        self.names, self.count = file.names, len(file.names)

    def place(self, row: int) -> str:
        return f"{self.path}: row {row + 1}"

    def glance(self, column: int) -> Array:
        try:
            values = self._file.matrix(self._file.names[column])
        except InputError:  # text or a struct, which is an error only if it is chosen
            return np.empty(0)
        return values[np.isfinite(values)]

    def read(self, columns: Mapping[str, int]) -> dict[str, Array]:
        found = {role: self._file.matrix(self._file.names[j]) for role, j in columns.items()}
        if any(min(v.shape) > 1 or v.size != found["output"].size for v in found.values()):
            sizes = ", ".join(
                "{} is {} × {}".format(self.title(j), *found[role].shape)
                for role, j in columns.items()
            )
            raise InputError(f"{self.path}: expected vectors of one length, but {sizes}")
        return _finite(self, {role: vector.ravel() for role, vector in found.items()})


def _finite(source: Source, signals: dict[str, Array]) -> dict[str, Array]:
    for role, values in signals.items():
        if len(wrong := np.flatnonzero(~np.isfinite(values))):
            raise InputError(
                f"{source.place(wrong[0])}: {role}: expected a finite number, "
                f"found {values[wrong[0]]}"
            )
    return signals
