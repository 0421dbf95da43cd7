"""The text of a log to a table, as a serial monitor or a script left it.

A recording may begin and end in the middle of a line, and may have remarks at either end. Those
lines are left out and named. Every line between them is either read or refused.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from robustcoord_ros.errors import InputError
from robustcoord_ros.reading.files.log_time import CLOCK, is_clock
from robustcoord_ros.reading.files.table import MAX_BYTES, Table, table_of
from robustcoord_ros.reading.files.table_cell import is_number, is_unit, stands_for_number
from robustcoord_ros.reading.files.table_rows import Row, Rows, data_lines, split_rows
from robustcoord_ros.reading.syntax.text_file import read_text

_MONITOR = re.compile(rf"\s*(?:(?P<arrow>{CLOCK}) -?>|\[(?P<bracket>{CLOCK})\]) ?")
_VALUE = re.compile(
    r"[:=]\s*(\d+:\d\d:\d\d(?:\.\d+)?|[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|-?(?:nan|inf|ovf)\b)",
    re.I,
)
_PUNCTUATION = re.compile(r"""[\s,;|>{}"']+""")
_RULE = re.compile(r"[-=_ ]{3,}")
_MOST_REMARKS = 10  # lines at the end
_FEWEST_ROWS = 5  # that show what a whole row is like
_SAMPLE = 200  # lines or rows from the middle, which show the form of the log
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class LogText:
    table: Table
    arrivals: dict[int, str]  # by line, the time that a serial monitor put before it
    notes: list[str]


def read_log_text(path: Path) -> LogText:
    text, arrivals = _without_arrivals(read_text(path, MAX_BYTES))
    is_ended = not text.rpartition("\n")[2].strip()
    lines, _, _ = data_lines(path, text)
    if 2 * sum(len(_pairs(line)) > 0 for _, line in _middle(lines)) > len(_middle(lines)):
        table = _labelled_table(path, lines, is_ended)
    else:
        table = _plain_table(path, split_rows(path, text, None), is_ended)
    head = [row.line for row in (table.header, table.units, table.rows[0]) if row]
    before = [line for line in lines if line[0] < table.rows[0].line and line[0] not in head]
    after = [line for line in lines if line[0] > table.rows[-1].line]
    return LogText(table, arrivals, [_left_out(part) for part in (before, after) if part])


def _without_arrivals(text: str) -> tuple[str, dict[int, str]]:
    lines = text.split("\n")
    arrivals = {}
    for k, line in enumerate(lines):
        if found := _MONITOR.match(line):
            arrivals[k + 1] = found["arrow"] or found["bracket"]
            lines[k] = line[found.end() :]
    return "\n".join(lines), arrivals


def _left_out(lines: list[tuple[int, str]]) -> str:
    (first, text), (last, _) = lines[0], lines[-1]
    if first == last:
        return f"Line {first} is no whole row of numbers, and is left out: {text[:40]!r}."
    return f"Lines {first} to {last} hold no whole row, and are left out, from {text[:40]!r} on."


def _plain_table(path: Path, text: Rows, is_ended: bool) -> Table:
    rows = text.rows
    if sum(map(_has_number, rows)) >= _FEWEST_ROWS:
        shape = _Shape(rows)
        rows = rows[: shape.end(is_ended)]
        if _has_number(rows[0]) and rows[0].length < shape.length:
            rows = rows[1:]
    start = next((k for k, row in enumerate(rows) if _has_number(row)), 0)
    above = [row for row in rows[:start] if not all(map(_RULE.fullmatch, row.cells))]
    if len(above) > 1 and _holds_units(above[-1], above[-2]):
        units = [f"[{cell.strip('[]()')}]" for cell in above[-1].cells]
        above[-1] = replace(above[-1], cells=units)
    return table_of(path, replace(text, rows=above + rows[start:]), is_log=True)


def _holds_units(row: Row, header: Row) -> bool:
    """Whether a row is mostly units, so that its other cells, such as `PWM`, are units too."""
    fits = len(row.cells) == len(header.cells) and all(header.cells)
    return fits and 2 * sum(map(is_unit, row.cells)) > len(row.cells)


def _labelled_table(path: Path, lines: list[tuple[int, str]], is_ended: bool) -> Table:
    """From lines such as `t:20,u:1.5`. A label that is not repeated is part of a remark."""
    pairs = [_pairs(line) for _, line in lines]
    counts = Counter(label for found in pairs for label in found)
    names = [label for label, count in counts.most_common(_SAMPLE) if count > 1]
    names.sort(key=list(counts).index)
    rows = []
    for (number, _), found in zip(lines, pairs, strict=True):
        cells = [found.get(name, "") for name in names] if found.keys() <= set(names) else []
        rows.append(Row(number, cells, len(cells) if any(cells) else 0))
    if not any(row.length for row in rows):
        raise InputError(f"{path}: no label is repeated; expected a line for each sample")
    shape = _Shape(rows)
    start = next((k for k, row in enumerate(rows) if shape.fits(row)), 0)
    end = shape.end(is_ended)
    for row, (number, line) in zip(rows[start:end], lines[start:end], strict=True):
        if not row.length:
            raise InputError(
                f"{path}:{number}: expected labelled values as on the other lines, found "
                f"{line[:40]!r}; if this line is no data, start it with #"
            )
    header = Row(rows[start].line, names, len(names))
    return Table(path, rows[start:end], len(names), ",", ".", header)


def _pairs(line: str) -> dict[str, str]:
    """The values of a line by their labels, with any unit added. Empty for any other line."""
    texts = _VALUE.split(line[:2000])
    label, *between = (_PUNCTUATION.sub(" ", text).split() for text in texts[::2])
    pairs = {}
    for k, (cell, following) in enumerate(zip(texts[1::2], between, strict=True), 1):
        has_unit = len(following) > (k < len(between)) and is_unit(following[0])
        name = " ".join(label) + (f" ({following[0]})" if has_unit else "")
        if not label or name[0].isdigit() or name in pairs:
            return {}
        pairs[name] = cell
        label = following[has_unit:]
    return {} if label else pairs


class _Shape:
    """What the rows in the middle of a log have in common."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        usual = _middle([row for row in rows if _has_number(row)]) or rows
        ((self.length, _),) = Counter(row.length for row in usual).most_common(1)
        self._width = min(self.length, max(len(row.cells) for row in usual))
        self._numeric = [
            column
            for column in range(self._width)
            if sum(_is_value(row.cell(column)) for row in usual) > 0.75 * len(usual)
        ]

    def fits(self, row: Row) -> bool:
        return row.length >= self._width and all(_is_value(row.cell(j)) for j in self._numeric)

    def end(self, is_ended: bool) -> int:
        """The index after the last whole row. `is_ended` if the last line has its line end."""
        rows = self._rows
        end = len(rows)
        if not is_ended and end > _FEWEST_ROWS:
            *earlier, last = (_last_digits(row) for row in rows[-_FEWEST_ROWS - 1 :])
            end -= last < min(earlier)
        least = max(len(rows) - _MOST_REMARKS, len(rows) // 2)
        return next((k for k in range(end, least, -1) if self.fits(rows[k - 1])), len(rows))


def _last_digits(row: Row) -> int:
    return sum(map(str.isdigit, row.cells[-1])) if row.cells else 0


def _is_value(cell: str) -> bool:
    return stands_for_number(cell) or is_clock(cell)


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _middle(items: Sequence[_Item]) -> Sequence[_Item]:
    start = max((len(items) - _SAMPLE) // 2, 0)
    return items[start : start + _SAMPLE]
