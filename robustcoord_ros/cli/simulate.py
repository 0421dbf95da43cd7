"""`robustcoord simulate`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from robustcoord_ros.cli.common import Seconds, fail, json_option
from robustcoord_ros.cli.result import export_option, show_result


@click.command("simulate")
@click.argument("scenario")
@click.option("--duration", type=Seconds(), help="Seconds to simulate. [default: the scenario's]")
@click.option("--out", type=click.Path(path_type=Path), help="Write a report into this folder.")
@export_option
@json_option
def command(
    scenario: str, duration: float | None, out: Path | None, export: tuple[str, ...], as_json: bool
) -> None:
    """Simulate a fleet offline, with the scenario's faults. Needs no ROS."""
    from robustcoord_ros import api

    try:
        result = api.simulate(
            api.load(scenario), duration=duration, out=out, progress=True, export=export
        )
    except api.NoGainError as error:
        fail(
            f"not certified, and there is no gain to simulate: {error}",
            as_json,
            method=error.method,
        )
    show_result(result, as_json)
    sys.exit(result.exit_status)
