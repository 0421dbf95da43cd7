"""The look that all figures share."""

from __future__ import annotations

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure
from matplotlib.text import Text

from robustcoord_ros.model import appearance
from robustcoord_ros.model.arrays import Array

INK, MUTED, FAINT = "#1c2530", "#66717e", "#e4e8ec"
BLUE, GREEN, AMBER, RED = "#1f6fb2", "#1a7f56", "#d98e04", "#c8372d"
PALETTE = appearance.PALETTE
WIDE, HALF = 10.4, 5.1  # inches
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SETTINGS: Any = {
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "axes.titlesize": 9.5,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.columnspacing": 1.3,
    "legend.handlelength": 1.6,
    "pdf.fonttype": 42,
    "svg.hashsalt": "robustcoord",
}


@contextmanager
def context() -> Iterator[None]:
    """Our settings in place of the user's matplotlibrc, for drawing and for saving."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        yield


class _PlainTextFigure(Figure):
    """A user's name may hold dollar signs, and matplotlib 3.5 has no setting to leave them be."""

    def draw(self, renderer: Any) -> None:
        for text in self.findobj(Text):
            text.set_parse_math(False)
        super().draw(renderer)


def canvas(width: float, height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, Any]:
    """A figure that needs no display, and its axes as a flat list."""
    figure = _PlainTextFigure((width, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def freeze_layout(figure: Any) -> None:
    """Keep the axes where they were last drawn."""
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:  # matplotlib 3.5
        figure.set_constrained_layout(False)


def legend(axes: Any, columns: int = 6) -> None:
    """Above the axes, where it hides no data."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=columns, borderaxespad=0.2)


def log_axis(axes: Any, *series: Array) -> None:
    """A logarithmic y axis over these series, down to rounding error at the lowest."""
    values = np.concatenate([np.ravel(values) for values in series])
    values = values[np.isfinite(values) & (values > 0)]
    high = float(values.max()) if len(values) else 1e-15
    low = max(float(np.quantile(values, 0.002)), min(high * 1e-17, 1e-3)) if len(values) else high
    bottom, top = math.floor(math.log10(low) - 0.05), math.log10(high) + 0.3
    axes.set_ylim(10.0**bottom, 10.0 ** max(top, bottom + 1.1))
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(ticker.LogLocator(numticks=7))
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _power(value)))


def _power(value: float) -> str:
    exponent = round(math.log10(value)) if 0 < value < math.inf else 0
    return f"{value:g}" if abs(exponent) <= 3 else "10" + str(exponent).translate(_SUPERSCRIPT)


def drawable(values: Array) -> Array:
    """What a run that blew up leaves is cut off where an axis would overflow."""
    clipped: Array = np.clip(values, -1e150, 1e150)
    return clipped


def data_uri(figure: Figure) -> str:
    """The figure as an SVG image for a page. As an image it can neither run nor fetch anything."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", dpi=160, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def image_file(figure: Figure) -> Callable[[Path], object]:
    """Saves the figure, fit for print, in the format of the path's suffix."""
    return lambda path: figure.savefig(path, dpi=300)
