"""A table of numbers as spreadsheets, MATLAB, NumPy and pandas save it.

Whatever stands above the first row of numbers is a title, the header or its units. From that row
on, every line that is not blank or a comment is data, and is either read or refused.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from robustcoord_ros.errors import InputError, counted, some
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.reading.files.decimal_mark import given_mark, shown_mark
from robustcoord_ros.reading.files.table_cell import (
    MARKS,
    is_number,
    is_unit,
    stands_for_number,
    value,
)
from robustcoord_ros.reading.files.table_rows import Row, Rows, split_row, split_rows
from robustcoord_ros.reading.syntax.text_file import UNREADABLE, read_text

MAX_BYTES = 64 * 2**20
_SUMMARIES = ("total", "totals", "sum", "mean", "average", "summe", "gesamt", "somme", "suma")
_IF_TITLE = "if this line is a title, start it with #"


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Row]  # the data
    width: int
    delimiter: str
    decimal: str | None
    header: Row | None = None
    units: Row | None = None
    header_is_comment: bool = False  # as NumPy writes one, but it may be any remark
    titles: Sequence[Row] = ()

    @property
    def names(self) -> list[str] | None:
        return [self.header.cell(j) for j in range(self.width)] if self.header else None

    def unit(self, column: int) -> str:
        return self.units.cell(column) if self.units else ""

    def data_columns(self) -> list[int]:
        """Every column but the empty ones on the left, and one of row labels."""
        first = min(next(j for j, cell in enumerate(row.cells) if cell) for row in self.rows)
        if self.header and any(self.header.cells[:first]):
            first = 0
        labelled = first + 1 < self.width and self._holds_labels(first)
        return list(range(first + labelled, self.width))

    def labels(self) -> list[str]:
        """What the table calls the rows of a matrix, or else its columns."""
        columns = self.data_columns()
        across = [self.names[j] for j in columns] if self.names else []
        down = [row.cells[columns[0] - 1] for row in self.rows] if columns[0] else []
        if all(map(stands_for_number, down)):  # none, or the index of pandas
            return across
        if set(across) == set(down) and across != down:
            raise InputError(f"{self.path}: its rows and its columns are not in the same order")
        return down if any(down) else across

    def numbers(
        self, columns: Sequence[int], roles: Sequence[str] | None = None, sparse: Sequence[str] = ()
    ) -> Array:
        """The values in some columns, counted from 0. A log's have `roles`, which messages name.

        A log has no `decimal` option, and is long enough to show its thousands separators.
        An empty cell is NaN in the roles that are `sparse`.
        """
        is_log = roles is not None
        decimal = self.decimal or shown_mark(self.path, self.rows, columns, self.delimiter, is_log)
        values = np.empty((len(self.rows), len(columns)))
        for i, row in enumerate(self.rows):
            for k, column in enumerate(columns):
                number = value(row.cell(column), decimal)
                if roles and roles[k] in sparse and not row.cell(column):
                    number = np.nan
                if number is None or abs(number) == np.inf:
                    raise self._not_a_number(row, column, roles[k] if roles else None)
                values[i, k] = number
        return values

    def _holds_labels(self, column: int) -> bool:
        cells = [row.cell(column) for row in self.rows]
        if _are_labels(cells):
            return True
        if not self.header or self.header.cell(column) not in ("", "Unnamed: 0"):
            return False
        if _counts_from(cells, 0) or _counts_from(cells, 1):
            return True
        raise InputError(
            f"{self.path}:{self.header.line}: column {column + 1} has no name, so it may hold row "
            "labels or data; choose the data with `columns`"
        )

    def _not_a_number(self, row: Row, column: int, role: str | None) -> InputError:
        cell = row.cell(column)
        name = self.header.cell(column) if self.header else ""
        place = role or f"column {column + 1}" + (f" ({name[:40]})" if name else "")
        remedy = "write a plain, finite number" if cell else "fill it in, or delete the row"
        if UNREADABLE in cell:
            remedy = "save the file as UTF-8"
        elif self.decimal and is_number(cell) and value(cell, self.decimal) is None:
            remedy = f"`decimal` says that the decimal mark is a {MARKS[self.decimal]}"
        elif not role and not any(is_number(other.cell(column)) for other in self.rows):
            remedy += ", or leave this column out with `columns`"
        elif row is self.rows[0] and not self.header:
            remedy += f"; {_IF_TITLE}" if role else "; if this row is a header, give `header: true`"
        found = repr(cell[:40]) if cell else "an empty cell"
        return InputError(
            f"{self.path}:{row.line}: {place}: expected a number, found {found}; {remedy}"
        )


def read_table(path: Path, *, decimal: str | None = None, header: bool | None = None) -> Table:
    """`decimal` is `point` or `comma`, or the mark itself. `header` says if there is a header."""
    mark = given_mark(path, decimal)
    return table_of(path, split_rows(path, read_text(path, MAX_BYTES), mark), mark, header)


def table_of(
    path: Path,
    text: Rows,
    mark: str | None = None,
    header: bool | None = None,
    *,
    is_log: bool = False,
) -> Table:
    """In a log, a first row of 0, 1, 2 is a sample at time zero, and not the header of pandas."""
    layout = _Layout(path, text)
    names, units, rows = layout.parts(header, is_log)
    if not rows:
        raise InputError(
            f"{path}: holds no row of numbers; put commas, semicolons or tabs between values"
        )
    width = len(names.cells) if names else layout.width
    _check_rows(path, rows, width, text.delimiter, names)
    if not is_log:
        _check_labelled_ends(path, rows, headed=names is not None or header is False)
    if width == 1:
        _check_no_gap(path, rows, text)
    elif mark == text.delimiter and not any("," in cell for row in rows for cell in row.cells):
        raise InputError(
            f"{path}:{rows[0].line}: `decimal` is a comma, but commas separate the values; "
            "with decimal commas, put semicolons between values"
        )
    comment = layout.commented_header(rows[0]) if names is None and header is not False else None
    titles = list(takewhile(lambda row: row.line < (names or rows[0]).line, text.rows))
    return Table(
        path, rows, width, text.delimiter, mark, names or comment, units, bool(comment), titles
    )


def words(name: str) -> list[str]:
    """A column's name without its letter case and punctuation."""
    return re.findall(rf"(?:[^\W_]|{UNREADABLE})+", name.casefold()) or [""]


def find_column(wanted: str, names: Sequence[str] | None, count: int) -> list[int]:
    """The columns that answer to a number from 1, a name, or the first words of a name."""
    if wanted.isascii() and wanted.isdigit() and len(wanted) < 10 and 1 <= int(wanted) <= count:
        return [int(wanted) - 1]
    names = names or []
    found = [j for j, name in enumerate(names) if name == wanted]
    for start in words(wanted), words(re.sub("[\xc0-\xff]", UNREADABLE, wanted)):  # Latin-1
        found = found or [j for j, name in enumerate(names) if words(name) == start]
        found = found or [j for j, name in enumerate(names) if words(name)[: len(start)] == start]
    return found


def describe_columns(names: Sequence[str] | None, count: int, most: int = 12) -> str:
    if not names:
        return f"it has {counted(count, 'column')}"
    return f"its columns are {some([name[:40] or '(no name)' for name in names], most)}"


class _Layout:
    """Tells titles, the header and its units from the data."""

    def __init__(self, path: Path, text: Rows) -> None:
        self._path = path
        self._text = text
        numeric = [row for row in text.rows if any(map(is_number, row.cells))] or text.rows
        sizes = Counter(len(row.cells) for row in numeric)
        self.width = max(sizes, key=lambda size: (sizes[size], size), default=0)
        self._length = max((row.length for row in numeric), default=0)
        self._labelled = _are_labels([row.cells[0] for row in numeric[-1:]])

    def parts(self, header: bool | None, is_log: bool) -> tuple[Row | None, Row | None, list[Row]]:
        """The header, the units and the data."""
        rows = self._text.rows
        start = self._start()
        above = [self._as_names(row) for row in rows[:start]]
        data = rows[start:]
        if not data:
            return (above[-1] if above else None), None, []
        if header is False:
            full = [k for k, row in enumerate(above) if self._spans(row)]
            return None, None, rows[full[0] :] if full else data
        units = None
        if len(above) > 1 and self._spans(above[-2]) and all(map(is_unit, _filled(above[-1]))):
            units = above.pop()
        if above and self._spans(above[-1]):
            self._check_one_header(above)
            return above[-1], units, data
        if header or self._is_pandas_with_index(data):
            return data[0], None, data[1:]
        if above and self._touches(above[-1], data[0]) and len(_filled(above[-1])) > 1:
            return above[-1], None, data  # a header of the wrong width, which the rows will show
        if not is_log and self._may_be_pandas_header(data):
            raise InputError(
                f"{self._path}:{data[0].line}: the row {', '.join(data[0].cells[:4])} may be data, "
                "or the column numbers that pandas writes; give `header: false` to read it, or "
                "`header: true` to skip it"
            )
        return None, None, data

    def commented_header(self, first: Row) -> Row | None:
        line = first.line - 1
        comment = self._text.comments.get(line, "")
        for delimiter in self._text.delimiter, ",", " ":
            row = self._as_names(split_row(self._path, line, comment, delimiter), delimiter)
            if len(row.cells) == self.width and all(row.cells) and not self._is_data(row):
                return row
        return None

    def _start(self) -> int:
        """The index of the first row of data. Lines such as `rate;100` may precede a header."""
        rows = self._text.rows
        first = next((k for k, row in enumerate(rows) if self._is_data(row)), len(rows))
        if any(self._spans(row) for row in rows[:first]) and self._text.delimiter != " ":
            return first
        start = first
        for k in range(first, len(rows)):
            row = rows[k]
            if not self._is_data(row):
                if self._spans(self._as_names(row)):
                    return next((i for i in range(k, len(rows)) if self._is_data(rows[i])), start)
            elif not self._is_setting(row):
                break
        return start

    def _is_setting(self, row: Row) -> bool:
        """Whether a row is like `rate;100`: mostly words, and unlike the rows of data."""
        if not _are_labels(row.cells[:1]) or (self._labelled and self._spans(row)):
            return False
        return 2 * sum(map(is_number, row.cells)) <= len(row.cells)

    def _is_data(self, row: Row) -> bool:
        """Whether a row holds numbers or was meant to, so that it cannot be skipped."""
        cells = _filled(row)
        if any(map(is_number, cells)):
            return True
        if len(cells) > 1 or self.width == 1:
            return all(map(stands_for_number, cells))
        parts = re.split(r"[;,|\s]+", "".join(cells))  # a row with another delimiter
        return 2 * sum(map(stands_for_number, parts)) > len(parts)

    def _spans(self, row: Row) -> bool:
        return self.width <= len(row.cells) <= self._length and (
            len(_filled(row)) > 1 or self.width <= 2
        )

    def _touches(self, upper: Row, lower: Row) -> bool:
        """Spaces cut a title into any number of cells, so there its width says nothing."""
        return self._text.delimiter != " " and self.width > 1 and upper.line + 1 == lower.line

    def _as_names(self, row: Row, delimiter: str | None = None) -> Row:
        cells = row.cells
        if (delimiter or self._text.delimiter) == " " and cells and not is_unit(cells[0]):
            cells = []
            for cell in row.cells:  # `time (ms)` is one name
                if cells and cell.startswith(("(", "[")):
                    cells[-1] += f" {cell}"
                else:
                    cells.append(cell)
        if self._labelled and len(cells) + 1 == self.width > 2 and all(cells):
            cells = ["", *cells]  # R gives the row labels no header cell
        return Row(row.line, cells, row.length)

    def _check_one_header(self, above: list[Row]) -> None:
        for upper, lower in pairwise(above[-2:]):
            if self._touches(upper, lower) and self._spans(upper) and all(upper.cells[1:]):
                raise InputError(
                    f"{self._path}:{lower.line}: expected numbers or units below the header on "
                    f"line {upper.line}, found {_filled(lower)[0][:40]!r}; mend this row, or start "
                    "the line that is not the header with #"
                )

    def _is_pandas_with_index(self, data: list[Row]) -> bool:
        corner, *numbers = data[0].cells
        index = [row.cells[0] for row in data[1:]]
        labels = _counts_from(index, 0) or _are_labels(index)
        return bool(index) and not corner and _counts_from(numbers, 0) and labels

    def _may_be_pandas_header(self, data: list[Row]) -> bool:
        if len(data) < 2 or not _counts_from(data[0].cells, 0):
            return False
        return self.width > 1 or all(re.search("[.,e]", row.cells[0]) for row in data[1:])


def _check_rows(
    path: Path, rows: list[Row], width: int, delimiter: str, header: Row | None
) -> None:
    for row in rows:
        if not len(row.cells) <= width <= row.length:
            remedy = f"cell {row.length + 1} is missing"
            if len(row.cells) > width:
                remedy = f"{row.cells[width][:40]!r} in cell {width + 1} is one too many"
                if delimiter == ",":
                    remedy = f"with decimal commas, put semicolons between values ({remedy})"
            if row is rows[0] and header:
                remedy += f"; if line {header.line} is a title and no header, start it with #"
            elif row is rows[0] or not any(map(is_number, row.cells)):
                remedy += "; if this line is no data, start it with #"
            raise InputError(
                f"{path}:{row.line}: expected {counted(width, 'value')}, "
                f"found {len(row.cells)}; {remedy}"
            )


def _check_labelled_ends(path: Path, rows: list[Row], headed: bool) -> None:
    """A first or a last row that has a label like the others, but is not data."""
    first, *others = rows
    if others and (label := _filled(rows[-1])[0]).casefold() in _SUMMARIES:
        raise InputError(
            f"{path}:{rows[-1].line}: the row {label!r} looks like a summary of the others; "
            "delete it, or rename it if it is data"
        )
    label, *cells = first.cells
    counts = len(cells) > 1 and cells[0].isdecimal() and _counts_from(cells, int(cells[0][:9]))
    whole = not any(re.search(r"\d[.,]\d", cell) for row in others for cell in row.cells[1:])
    if counts and not headed and _are_labels([label]) and (not whole or len(cells[0]) == 4):
        raise InputError(
            f"{path}:{first.line}: the row {', '.join(first.cells[:4])} may be data, or a header "
            "of numbers; give `header: false` to read it, or `header: true` to skip it"
        )


def _check_no_gap(path: Path, rows: list[Row], text: Rows) -> None:
    """In a single column, a spreadsheet saves an empty cell as a blank line."""
    for upper, lower in pairwise(rows):
        for line in range(upper.line + 1, lower.line):
            if line not in text.comments:
                raise InputError(
                    f"{path}:{line}: expected a number, found an empty cell; "
                    "fill it in, or delete the line"
                )


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _are_labels(cells: Sequence[str]) -> bool:
    return all(cell and not stands_for_number(cell) for cell in cells)


def _counts_from(cells: Sequence[str], first: int) -> bool:
    return all(cell == str(k) for k, cell in enumerate(cells, first))
