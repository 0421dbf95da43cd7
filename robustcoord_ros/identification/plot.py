"""The figure that `robustcoord identify` draws."""

from __future__ import annotations

from typing import BinaryIO

import numpy as np
from matplotlib.figure import Figure

from robustcoord_ros.identification.estimate import Estimate
from robustcoord_ros.model.record import Record


def plot(record: Record, found: Estimate, file: BinaryIO, kind: str) -> None:
    """Draw the output with the model's, the difference between them, and the input."""
    figure = Figure(figsize=(11, 7), layout="constrained")
    output, error, drive = figure.subplots(
        3, sharex=True, gridspec_kw={"height_ratios": [3, 1.2, 1.2]}
    )
    output.plot(record.time, record.y, color="0.55", linewidth=2.5, label="measured")
    drive.stairs(record.u, np.r_[record.u_time, record.time[-1]], baseline=None)
    title = "no model"
    if found.fit:
        data = found.fit.data
        residual = found.fit.residual
        title = f"{found.fit.structure.name}: {found.percent:.1f} % fit on the data kept apart"
        for rows, color, label in (
            (data.fitted, "C0", "model, where it was fitted"),
            (~data.fitted, "C1", "model, on data kept apart"),
        ):
            time, y, shown = np.insert(  # no line joins one piece to the next
                [data.time, data.y, np.where(rows, residual, np.nan)], data.starts, np.nan, axis=1
            )
            output.plot(time, y - shown, color=color, linewidth=1, label=label)
            error.plot(time, shown, color=color, linewidth=1)
    output.set(ylabel="output", title=f"{title} (refused)" if found.reason else title)
    error.set(ylabel="measured − model")
    drive.set(ylabel="input", xlabel="time (s)")
    figure.legend(loc="lower center", ncol=3, frameon=False)
    figure.supxlabel(" ", fontsize=20)  # keeps room for the legend, also before matplotlib 3.7
    for axes in (output, error, drive):
        axes.grid(alpha=0.3)
    figure.savefig(file, format=kind, dpi=120)
