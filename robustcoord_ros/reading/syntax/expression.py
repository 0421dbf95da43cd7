"""Numbers, vectors and matrices as MATLAB, NumPy and Python write them, with arithmetic and units.

The text is parsed here, and nothing is handed to Python to evaluate.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from robustcoord_ros.reading.syntax import operations
from robustcoord_ros.reading.syntax.document import MAX_DEPTH, MAX_VALUES, Items
from robustcoord_ros.reading.syntax.operations import ExpressionError, as_array, operate
from robustcoord_ros.reading.syntax.units import ANGLE, GOAL, LENGTH, PLAIN, POSE, UNITS, Quantity

COMMA_HINT = "if a comma is meant as a decimal mark, write a point (0.5, not 0,5)"
_ONE_NUMBER = "give one number with its unit, or a calculation in seconds, radians and metres"
_POSE_UNITS = "give each coordinate a length and the heading an angle, as in [50 cm, 1 m, 90 deg]"
SIGNS = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2014\ufe63\uff0d×·⋅÷’′", "--------***/''")
_NUMBER = re.compile(r"(\d[\d_]*(\.(?!\.\.)\d*)?|\.\d+)([eE][-+]?\d+)?|\.(inf|nan)\b", re.I)
_NAME = re.compile(r"((?:np|numpy|math|scipy\.linalg)\.)?([^\W\d]\w*)")
_UNIT = re.compile(
    rf"[ \t]*({'|'.join(map(re.escape, sorted(UNITS, key=len, reverse=True)))})(?![\w/^(])"
)
_SPACE = re.compile(r"[ \t]*")
_BLANK = re.compile(r"\s*")
_NO_ROW = re.compile(r"[\s;]*")
_SEPARATOR = re.compile(r"[ \t]*,?[\s;]*")
_SUM = re.compile(r"[-+]")
_SUM_IN_ROW = re.compile(r"[-+]|[ \t]+[-+](?=\s)")  # [1 -2] has two entries, and [1 - 2] one
_PRODUCT = re.compile(r"[ \t]*(\.?[*/](?!\*)|@)")
_POWER = re.compile(r"[ \t]*(\.?\^|\*\*)")
_TRANSPOSE = re.compile(r"\.?'|\.T\b")
_TIMES_PI = re.compile(r"(?=π|pi\b)")
_OPEN = re.compile(r"[(]")
_CLOSE = re.compile(r"\s*[)]")
_KEYWORD = re.compile(r"(dtype|shape)\s*=\s*(\([\d, ]*\)|[\w.']+)")
_QUOTED = re.compile(r"""(['"])(.*?)\1""", re.S)


class NotNumbersError(ExpressionError):
    """The text is no expression. The message quotes the part at which reading stopped."""


def evaluate(text: str, quantity: Quantity = PLAIN, vector: bool = False) -> Any:
    """A float or nested lists. With `vector`, `zeros(2)` is two numbers and not 2 × 2."""
    # MATLAB shows a name, and may show the size and a common factor.
    text = re.sub(r"\A\s*(\w+\s*=\s*)?(\d+×\d+[ \t]*[a-z]*\n)?", "", text).translate(SIGNS).strip()
    if re.fullmatch(r"-?[\d.]+-[\d.]+", text):
        raise ExpressionError("could be a range or a difference; write [LOW, HIGH] or one number")
    text = re.sub(r"\A(\S+) \*\s*\n(.*)", r"\1*[\2]", text, flags=re.S)
    if "%" not in quantity and re.match(r"[^%]*[\[;]", text):  # elsewhere it may be a percentage
        text = re.sub(r"%[ \t]*[^\W\d].*", "", text)
    if "[[" not in text:  # there it marks what NumPy has left out
        text = re.sub(r"(?<=\S)[ \t]*\.\.\.[ \t]*\n", " ", text)
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            return _Parser(text, quantity, vector).whole()
    except ArithmeticError:
        raise ExpressionError("has no finite value") from None
    except (ValueError, TypeError):
        raise ExpressionError("has parts whose sizes or arguments do not fit") from None


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0


def _unwrapped(value: Any) -> Any:
    """One row, if only line breaks part its rows."""
    return [entry for row in value for entry in row] if getattr(value, "wrapped", False) else value


class _Measured(float):
    """A number that was written with a unit."""

    unit = ""


class _Parser:
    """Recursive descent. `in_row` is true where a space may separate two entries."""

    def __init__(self, text: str, quantity: Quantity, vector: bool) -> None:
        self._text = text
        self._quantity = quantity
        self._vector = vector
        self._at = self._level = self._values = 0
        self._units = 0  # how many have been read

    def whole(self) -> Any:
        return self._rows("")

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self._text, self._at):
            self._at = match.end()
        return match

    def _next(self) -> str:
        return self._text[self._at : self._at + 1]

    def _stuck(self) -> ExpressionError:
        rest = self._text[self._at :].strip()
        if rest.startswith("..."):
            return ExpressionError("has entries left out (...); save the array to a file instead")
        return NotNumbersError(f"cannot read '{rest:.20}'" if rest else "it ends too early")

    def _rows(self, end: str) -> Any:
        rows: list[list[Any]] = [[]]
        separators: list[str] = []
        self._take(_NO_ROW)
        while self._next() != end:
            rows[-1].append(self._entry(True))
            before = self._text[self._at - 1]
            separator = (self._take(_SEPARATOR) or [""])[0]
            if self._next() == end:
                break
            if not separator and (before, self._next()) != ("]", "["):
                raise self._stuck()
            if ";" in separator or "\n" in separator:
                rows.append([])
                separators.append(";" if ";" in separator else "\n")
            elif separator == "," and before.isdigit() and self._next().isdigit():
                separators.append(",")
            else:
                separators.append("s" if "," in separator else " ")
        if not end and len(rows) == len(rows[0]) == 1:
            return rows[0][0]
        if not end and len(rows) == 1 and "[" not in self._text:
            self._check_bare_row("".join(separators))
        return self._joined(rows, "".join(separators))

    def _check_bare_row(self, separators: str) -> None:
        """With no brackets, `0,5 mm`, `2 pi` and `1 000` are more likely one number than two."""
        if "," in separators and "s" not in separators:
            raise ExpressionError(f"has a bare comma; {COMMA_HINT}")
        if " " in separators and re.search(r"\d\s+(0\d\d\b|pi|π|e\b|\w+\()", self._text):
            raise ExpressionError(
                "may be one number or two; write a list in brackets, a product with *, and "
                "thousands with no space"
            )

    def _check_units(self, row: list[Any]) -> None:
        units = [getattr(entry, "unit", "") for entry in row]
        if self._quantity in (POSE, GOAL):
            headed = self._quantity is POSE or (len(row) > 2 and units[-1] in ANGLE)
            for place, unit in enumerate(units, 1):
                if unit and unit not in (ANGLE if headed and place == len(row) else LENGTH):
                    raise ExpressionError(f"has the unit {unit} at entry {place}; {_POSE_UNITS}")
            if headed:
                return
        last_alone = row and units[-1] and not any(units[:-1]) and any(row[:-1])
        if last_alone and self._quantity.convert(2.0, units[-1]) != 2:
            raise ExpressionError(
                f"leaves open whether {units[-1]} is meant for every entry; put it after the "
                "closing bracket, or give each entry its unit"
            )

    def _joined(self, rows: list[list[Any]], separators: str) -> Any:
        """`separators` has a letter for each: a comma between digits, `s` for any other comma."""
        entries = [entry for row in rows for entry in row]
        self._check_units(entries)
        semicolons = ";" in separators
        if not semicolons and all(_depth(_unwrapped(entry)) == 1 for entry in entries):
            return [_unwrapped(entry) for entry in entries]  # the rows of NumPy and Python
        depths = set(map(_depth, entries))
        if max(depths) > 1 or (1 in depths and semicolons):
            return operations.concatenate(rows)
        if 1 in depths:  # such as [[0, 0], 5]
            return entries
        if any("," in row and " " in row for row in re.split("[;\n]", separators)):
            raise ExpressionError(f"mixes spaces and commas; {COMMA_HINT}")
        joined = Items(rows if len(rows) > 1 else entries)
        joined.tight_comma = "," in separators
        joined.spaced_comma = "s" in separators
        joined.wrapped = len(rows) > 1 and not semicolons
        return joined

    def _entry(self, in_row: bool) -> Any:
        """An expression, and its unit if it has one."""
        start = self._at
        units = self._units
        value = self._product(in_row)
        while not (unit := self._take(_UNIT)):
            if not in_row:
                self._take(_BLANK)
            if not (sign := self._take(_SUM_IN_ROW if in_row else _SUM)):
                return value
            value = self._operate(sign[0].strip(), value, self._product(in_row), units)
        if units != self._units:
            raise ExpressionError("has two units on one value; keep one")
        self._units += 1
        return self._converted(value, self._text[start : unit.start()], unit[1])

    def _converted(self, value: Any, body: str, unit: str) -> Any:
        if unit not in self._quantity:
            remark = "; a comment starts with #" if unit == "%" else ""
            raise ExpressionError(f"has the unit {unit}; expected {self._quantity.name}{remark}")
        if self._quantity in (POSE, GOAL) and isinstance(value, list):
            raise ExpressionError(f"has one unit for all entries; {_POSE_UNITS}")
        # 360/2048 deg is plain, but not 1/100 Hz, 2*pi*5 Hz or pi/2 + 10 deg.
        outside = re.sub(r"(?s)[(\[].*[)\]]|(?<=\d)[eE][-+]", "", body).lstrip("+- ")
        doubtful = r"[-+*/]" if "hz" in unit.lower() or unit == "hertz" else r"[-+]|pi|π"
        if re.search(doubtful, outside) and self._quantity.convert(2.0, unit) != 2:
            raise ExpressionError(f"leaves open what {unit} applies to; {_ONE_NUMBER}")
        converted = np.vectorize(self._quantity.convert, otypes=[float])(as_array(value), unit)
        if converted.ndim:
            return converted.tolist()
        measured = _Measured(converted)
        measured.unit = unit
        return measured

    def _operate(self, sign: str, left: Any, right: Any, units: int) -> Any:
        """`units` is how many had been read before the left side."""
        self._check_no_unit_since(units)
        single = [isinstance(side, Items) and len(side) == 1 for side in (left, right)]
        if sign == "+" and all(single):
            raise ExpressionError("is ambiguous, since Python joins lists that MATLAB adds")
        if sign == "*" and single[0] and isinstance(right, float):  # as Python repeats a list
            return list(left) * operations.shape([as_array(right)], False)[0]
        if sign == "*" and single[1] and isinstance(left, float) and left.is_integer() and left > 1:
            raise ExpressionError("is ambiguous, since Python repeats a list that MATLAB scales")
        return operate(sign, left, right)

    def _check_no_unit_since(self, units: int) -> None:
        if units != self._units:
            raise ExpressionError(f"has a unit inside a calculation; {_ONE_NUMBER}")

    def _product(self, in_row: bool) -> Any:
        units = self._units
        value = self._signed(in_row)
        while not _UNIT.match(self._text, self._at) and (sign := self._take(_PRODUCT)):
            value = self._operate(sign[1], value, self._signed(in_row), units)
        return value

    def _signed(self, in_row: bool) -> Any:
        self._level += 1
        if self._level > MAX_DEPTH:
            raise ExpressionError(f"is nested deeper than the limit of {MAX_DEPTH} levels")
        self._take(_SPACE if in_row else _BLANK)
        units = self._units
        if sign := self._take(_SUM):
            value = operate("*", -1.0 if sign[0] == "-" else 1.0, self._signed(in_row))
        else:
            value = self._operand()
            while self._take(_TRANSPOSE):
                value = operations.transpose(value)
            if power := self._take(_POWER):
                if re.match(r"\s*-?[\w.]+\s*\^", self._text[self._at : self._at + 40]):
                    raise ExpressionError("is ambiguous, with one power of another; add brackets")
                value = self._operate(
                    power[1].replace("**", "^"), value, self._signed(in_row), units
                )
        self._level -= 1
        return value

    def _operand(self) -> Any:
        start = self._at
        if number := self._take(_NUMBER):
            value = float(re.sub(r"\.(?=[iInN])", "", number[0]))
            if not self._take(_TIMES_PI):
                return value
            if self._text[:start].rstrip().endswith(("/", "^")):
                raise ExpressionError("is ambiguous without *; write it as in 1/(2*pi)")
            return value * self._operand()
        if self._next() == "[":
            self._at += 1
            rows = self._rows("]")
            self._at += 1
            return rows
        if self._take(_OPEN):
            values = self._arguments()
            if len(values) == 1:
                return values[0]
            self._check_units(values)
            return values
        if name := self._take(_NAME):
            if self._take(_OPEN):
                return self._call(name[2], numpy=bool(name[1]))
            if name[2].lower() in operations.CONSTANTS:
                return operations.CONSTANTS[name[2].lower()]
        self._at = start
        raise self._stuck()

    def _arguments(self) -> list[Any]:
        values = []
        while not self._take(_CLOSE):
            self._take(_BLANK)
            if not self._take(_KEYWORD):
                values.append(self._entry(False))
            self._take(_BLANK)
            if self._next() == ",":
                if len(values) == 1 and re.match(r"\d,\d+\)\s*\w", self._text[self._at - 1 :][:40]):
                    raise ExpressionError(f"has a bare comma; {COMMA_HINT}")
                self._at += 1
            elif self._next() != ")":
                raise self._stuck()
        return values

    def _call(self, name: str, numpy: bool) -> Any:
        if name in ("matrix", "mat") and (quoted := self._take(_QUOTED)):
            if not self._take(_CLOSE):
                raise self._stuck()
            return _Parser(quoted[2], self._quantity, self._vector).whole()
        if name not in (*operations.FUNCTIONS, *operations.FILLED, *operations.WRAPPERS):
            known = ", ".join(sorted([*operations.FUNCTIONS, *operations.FILLED]))
            raise ExpressionError(f"calls {name:.20}, which is not known. Choose from: {known}")
        units = self._units
        values = self._arguments()
        if name in operations.WRAPPERS:
            (value,) = values
            return list(_unwrapped(value)) if isinstance(value, list) else value
        if name in ("sin", "cos", "tan"):  # these turn an angle into a plain number
            self._units = units
        self._check_no_unit_since(units)
        arrays = [as_array(value) for value in values]
        if name in operations.FILLED:
            made = operations.FILLED[name](operations.shape(arrays, not (numpy or self._vector)))
        else:
            made = np.asarray(operations.FUNCTIONS[name](*arrays))
        self._values += made.size
        if self._values > MAX_VALUES:
            raise ExpressionError(f"makes more than the limit of {MAX_VALUES:,} values")
        return made.tolist()
