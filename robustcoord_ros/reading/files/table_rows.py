"""The text of a table to rows of cells: comments, quotes and the choice of delimiter."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from robustcoord_ros.errors import InputError
from robustcoord_ros.reading.files.table_cell import SPREADSHEET_ERROR, is_number, value

DELIMITERS = ";\t, "  # of two that explain the lines equally well, the earlier is taken
_SAMPLE = 200  # lines at each end of the file, from which the delimiter is chosen
_DECLARATION = re.compile(r'"?sep=(.)"?[;,\t ]*', re.I)
_COMMENT = re.compile(r"\s*(#+|%+|//)")
_END_COMMENT = re.compile(r"(?<=\d) +# .*")
_BLANK = re.compile(r'[\s;,"\u200b\ufeff]*')


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: list[str]  # without the empty ones at the end
    length: int  # with them

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Rows:
    rows: list[Row]
    comments: dict[int, str]  # by line, without the sign that starts them
    delimiter: str


def split_rows(path: Path, text: str, decimal: str | None) -> Rows:
    """The lines that are neither blank nor comments, cut into cells."""
    lines, comments, delimiter = data_lines(path, text)
    delimiter = delimiter or _choose_delimiter(path, lines, decimal)
    rows = [split_row(path, *line, delimiter) for line in _join_wrapped(lines, delimiter)]
    return Rows([row for row in rows if row.cells], comments, delimiter)


def data_lines(path: Path, text: str) -> tuple[list[tuple[int, str]], dict[int, str], str | None]:
    """Those lines with their numbers, the comments, and the delimiter if the text declares one."""
    lines: list[tuple[int, str]] = []
    comments = {}
    delimiter = None
    for number, line in enumerate(text.split("\n"), 1):
        if not lines and (declared := _DECLARATION.fullmatch(line)):
            delimiter = declared[1]
        elif (sign := _COMMENT.match(line)) and not _starts_with_error(line):
            comments[number] = line[sign.end() :]
        elif not _BLANK.fullmatch(line):
            lines.append((number, _END_COMMENT.sub("", line) if "#" in line else line))
    if not lines:
        raise InputError(f"{path}: is empty; expected rows of numbers")
    return lines, comments, delimiter


def split_row(path: Path, number: int, line: str, delimiter: str) -> Row:
    try:
        cells = _cells(line, delimiter)
    except csv.Error as error:
        raise InputError(f"{path}:{number}: {error}; check the quotes") from None
    length = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return Row(number, cells, length)


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = re.split(" +", line) if delimiter == " " else line.split(delimiter)
    return [cell.strip() for cell in cells]


def _starts_with_error(line: str) -> bool:
    """A row that starts with `#N/A` is broken data, and must not pass as a comment."""
    return bool(SPREADSHEET_ERROR.match(line.lstrip()) and line.strip("# "))


def _choose_delimiter(path: Path, lines: list[tuple[int, str]], decimal: str | None) -> str:
    """The delimiter that suits the most lines."""
    sample = lines[:_SAMPLE] + lines[_SAMPLE:][-_SAMPLE:]
    suited = [(line.strip(" "), marks) for _, line in sample if (marks := _suits(line[:2000]))]
    if not suited:  # names alone, as in a list of edges
        return next((mark for mark in DELIMITERS if mark in lines[-1][1].strip()), "\t")
    votes = Counter(mark for _, marks in suited for mark in marks)
    present = {mark: sum(mark in line for line, _ in suited) for mark in DELIMITERS}
    best = max(
        DELIMITERS, key=lambda mark: (votes[mark], present[mark] > 0 and mark != " ", present[mark])
    )
    if best == "," and all(marks != [","] for _, marks in suited):  # they may be decimal commas
        best = max("\t; ,", key=lambda mark: votes[mark])
    split = [(number, line, _cells(line[:2000], best)) for number, line in sample]
    data = [row for row in split if any(map(is_number, row[2]))]
    if best != "," and _commas_separate(path, sample, data, best, decimal):
        return ","
    return best if present[best] else "\t"


def _suits(line: str) -> list[str]:
    """The delimiters that put the most of a line's digits into numbers."""
    digits = {mark: _digits_in_numbers(line, mark) for mark in DELIMITERS}
    pieces = line.split()
    numbers = sum(map(is_number, pieces))
    separated = any(digits[mark] and mark in line for mark in ";\t") or ", " in line
    if 2 * numbers < len(pieces) or (
        separated and (numbers < len(pieces) or digits[" "] == digits["\t"])
    ):
        digits[" "] = 0  # the spaces are those of a sentence, or of a label such as `bus 1`
    most = max(digits.values())
    return [mark for mark in DELIMITERS if most and digits[mark] == most]


def _digits_in_numbers(line: str, delimiter: str) -> int:
    numbers = (cell for cell in _cells(line, delimiter) if is_number(cell) and cell[-1] != ",")
    return sum(character.isdigit() for cell in numbers for character in cell)


def _commas_separate(
    path: Path,
    lines: list[tuple[int, str]],
    data: list[tuple[int, str, list[str]]],
    delimiter: str,
    decimal: str | None,
) -> bool:
    """Whether lines such as `1,5` or `bus 1,5` hold two cells, where each may hold one number."""
    found = []
    for number, line, cells in data:
        numbers = [cell for cell in cells if is_number(cell)]
        if len(numbers) > 1 or (delimiter != " " and len(list(filter(None, cells))) > 1):
            return False
        if "," in numbers[0] and f'"{numbers[0]}"' not in line:
            found.append((number, numbers[0]))
    if not found or decimal:
        return bool(found) and decimal == "."
    if any(value(cell, ",") is None for _, cell in found):
        return True
    number, cell = found[0]
    above = [line for other, line in lines if other < data[0][0]]
    if above and re.fullmatch(r"[^,]*,[^, ][^,]*", above[-1]):  # `x,y`, but not `mass, kg`
        return True
    raise InputError(
        f"{path}:{number}: {cell!r} may be two values, or one with a decimal comma; "
        "give `decimal: point` for two, or `decimal: comma` for one"
    )


def _join_wrapped(lines: list[tuple[int, str]], delimiter: str) -> Iterator[tuple[int, str]]:
    """Joins the lines of a quoted name. Among numbers, a stray quote must swallow no row."""
    k = 0
    while k < len(lines) and not _digits_in_numbers(lines[k][1][:2000], delimiter):
        number, line = lines[k]
        k += 1
        while line.count('"') % 2 and k < len(lines) and '"' in lines[k][1]:
            if _digits_in_numbers(lines[k][1][:2000], delimiter):
                break
            line += " " + lines[k][1]
            k += 1
        yield number, line
    yield from lines[k:]
