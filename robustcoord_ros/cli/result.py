"""How `analyze`, `simulate` and `run` print a result."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.report.folder import FORMATS
from robustcoord_ros.cli.common import print_json

if TYPE_CHECKING:
    from robustcoord_ros.analysis.verdict.result import Result

_ROBOTS = 20
_REMARKS = 3
_COLOURS = {"inside_bound": "green", "violated": "red", "not_settled": "blue", "unknown": None}
_COLOURS |= {"converged": "blue", "not_converged": "red", "stalled": "red", "step_failed": "red"}

export_option = click.option(
    "--export",
    type=click.Choice(FORMATS, case_sensitive=False),
    multiple=True,
    help="Also write the series (csv, json), the figures (pdf, png, svg) or the robots' "
    "animation (gif). May be repeated.",
)


def printable(text: str) -> str:
    """Text from a bag must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def show_result(result: Result, as_json: bool) -> None:
    """Warnings go to standard error, and the result to standard output."""
    for warning in result.warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
    if as_json:
        print_json(result.to_dict())
        return
    colour = _COLOURS.get(result.verdict, "yellow")
    lines = {
        **result.summary_lines(),
        "steady error": "diverged" if result.run.diverged else wording.number(result.steady_error),
        "certified bound": result.bound_text,
        "verdict": click.style(wording.HEADLINES[result.verdict].lower(), fg=colour, bold=True),
        "": printable(result.reason),
    }
    if result.run.certificate:
        lines["method"] = result.run.certificate.method
    if result.report:
        lines["report"] = click.format_filename(result.report)
    for name, value in lines.items():
        click.echo(f"{name:<17}{value}")
    if result.steps:
        _show_table(result.step_table())
    if table := result.robot_table(_ROBOTS):
        _show_table(table)
        if result.run.bodies.tracks and len(result.run.bodies.tracks.rows) > _ROBOTS:
            click.echo(f"These are the last {_ROBOTS} to arrive; --json has every robot.")
    for remark in result.route_remarks[-_REMARKS:]:
        click.echo(printable(remark))


def _show_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    click.echo()
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        click.echo(printable("  ".join(cells).rstrip()))
