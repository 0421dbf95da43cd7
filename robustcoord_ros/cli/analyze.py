"""`robustcoord analyze`: a bag becomes a verdict and a report."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from robustcoord_ros.cli.common import json_option
from robustcoord_ros.cli.result import export_option, show_result


@click.command()
@click.argument("bag", type=click.Path(path_type=Path))
@click.option("--scenario", metavar="SCENARIO", help="The scenario that ran, if the bag lacks it.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The folder for report.html.  [default: NAME_report, after the bag]",
)
@click.option("--namespace", metavar="NAME", help="The fleet to analyse, if the bag holds several.")
@export_option
@json_option
def command(
    bag: Path,
    scenario: str | None,
    out: Path | None,
    namespace: str | None,
    export: tuple[str, ...],
    as_json: bool,
) -> None:
    """Say whether a recorded run worked, and if not, why.

    BAG is a rosbag2 folder, one of its .mcap or .db3 files, or the folder that `run` wrote.
    """
    from robustcoord_ros.analysis.pipeline import analyze

    out = out or _default_folder(bag, namespace)
    result = analyze(bag, scenario, out, namespace=namespace, progress=True, export=export)
    show_result(result, as_json)
    sys.exit(result.exit_status)


def _default_folder(bag: Path, namespace: str | None) -> Path:
    """In the current folder, or beside the bag when the current folder is the bag."""
    from robustcoord_ros.bag.reader import bag_name, locate

    bag = locate(bag).resolve()
    fleet = (namespace or "").strip("/").replace("/", "_")
    name = "_".join(filter(None, [bag_name(bag), fleet, "report"]))
    return bag.parent / name if Path.cwd().is_relative_to(bag) else Path(name)
