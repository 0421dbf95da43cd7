"""A result that can draw itself, and that a notebook shows as a figure.

matplotlib is imported only when something is drawn, and pyplot never is.
"""

from __future__ import annotations

import base64
import io
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.verdict import result
from robustcoord_ros.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = ("paths", "error", "states")


class Result(result.Result):
    """The verdict on a run, its series and its figures. What is not known is None.

    `verdict` is inside_bound, not_settled, stalled, step_failed, violated, assumption_broken,
    uncertified or unknown; or, with an optimiser or a tracker that has no proof, converged or
    not_converged. `reason` explains it. `optimum` and `epsilon` are those at the end of the run.
    `steps` has the outcome of each step of a mission. Robots also have `poses`, `arrival_times`,
    `path_lengths` and `routes`, in the order of `names`.
    """

    def plot(self, name: str = "error") -> Figure:
        """Draw one of the report's figures.

        Parameters
        ----------
        name
            "error", "states", "cost_gap", "disagreement", "graph" or "actuators"; "paths" for
            robots, "price" and "balance" for an allocation, or any other figure of the report.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure. A notebook shows it, and its `savefig` writes it to a file.

        Raises
        ------
        InputError
            If this run has no such figure. The message lists those that it has.

        Examples
        --------
        >>> result = api.simulate(api.load("five_agents"), duration=5)
        >>> [axes.get_ylabel() for axes in result.plot("states").axes]
        ['x1', 'x2']
        """
        from robustcoord_ros.analysis.report import convergence_figures, style

        with style.context():  # the two usual ones, without the time that all the others take
            if name == "states":
                return displayable(convergence_figures.states_figure(self.run))
            if name == "error" and not np.isnan(self.error).all():
                return displayable(convergence_figures.error_figure(self))
        panels = self._panels()
        if name in panels and panels[name].figure:
            return displayable(panels[name].figure)
        why = f" {panels[name].caption}" if name in panels else ""
        drawn = ", ".join(key for key, panel in panels.items() if panel.figure)
        raise InputError(f"plot: this run has no figure {name!r}.{why} Choose from: {drawn}")

    def _panels(self) -> dict[str, Any]:
        from robustcoord_ros.analysis.report import panels, style, summary

        with style.context():
            return {panel.key: panel for panel in panels.draw_panels(self, summary.curves(self))}

    def _repr_html_(self) -> str:
        from robustcoord_ros.analysis.report.page import template

        panels = self._panels()
        shown = [panels[key] for key in _SHOWN if key in panels and panels[key].figure]
        facts = {
            "steady error": wording.number(self.steady_error),
            "certified bound ε": "none" if self.epsilon is None else wording.number(self.epsilon),
            **self.summary_lines(),
        }
        images = {panel.title: png_uri(panel.figure) for panel in shown}
        return template("notebook_result.html").render(result=self, facts=facts, images=images)


def png(figure: Figure) -> bytes:
    from robustcoord_ros.analysis.report import style

    buffer = io.BytesIO()
    with style.context():
        figure.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()


def png_uri(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure)).decode()


def displayable(figure: Figure) -> Figure:
    """IPython draws a figure by itself only once pyplot has chosen a backend."""
    vars(figure)["_repr_png_"] = partial(png, figure)
    return figure
