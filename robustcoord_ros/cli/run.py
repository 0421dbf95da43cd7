"""`robustcoord run`."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from robustcoord_ros.bringup.environment import DISCOVERY, require_ros
from robustcoord_ros.cli.common import Seconds, fail, json_option
from robustcoord_ros.cli.fleet_options import (
    agents_option,
    namespace_option,
    sim_time_option,
    start_from_option,
)

if TYPE_CHECKING:
    from robustcoord_ros.bringup.plan import Plan


@click.command("run")
@click.argument("scenario")
@click.option("--duration", type=Seconds(), help="Seconds to run. [default: the scenario's]")
@click.option("--forever", is_flag=True, help="Run until Ctrl-C.")
@click.option("--lockstep", is_flag=True, help="Drive /clock as fast as the nodes can go.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="Folder for the bag and the report. [default: a new one under runs/]",
)
@agents_option
@namespace_option
@click.option(
    "--discovery",
    type=click.Choice(DISCOVERY, case_sensitive=False),
    help="How far DDS looks. [default: your ROS settings, or else localhost]",
)
@click.option(
    "--agents-per-process",
    type=click.IntRange(min=1),
    help="Nodes to host in each process. [default: by the fleet's size]",
)
@sim_time_option
@click.option(
    "--start-timeout",
    type=Seconds(),
    help="Seconds to wait for the start, apart from the design. "
    "[default: 30; 300 with --agents; no limit with --forever]",
)
@start_from_option
@click.option("--view", is_flag=True, help="Serve a live page on localhost, with a stop button.")
@click.option(
    "--view-port",
    type=click.IntRange(0, 65535),
    metavar="PORT",
    help="The live page's port; implies --view. [default: a free one]",
)
@click.option("--gazebo", is_flag=True, help="Run the robots in Gazebo, on its time.")
@click.option("--gazebo-window", is_flag=True, help="Show Gazebo's window; implies --gazebo.")
@click.option(
    "--gazebo-odometry",
    is_flag=True,
    help="Steer by the wheels' odometry, and not by the true poses; implies --gazebo.",
)
@click.option(
    "--gazebo-speed",
    metavar="FACTOR",
    help="The most simulated seconds in a real one; implies --gazebo. [default: 1]",
)
@json_option
def command(
    scenario: str, duration: float | None, forever: bool, as_json: bool, **options: Any
) -> None:
    """Certify a gain, run the fleet on ROS 2, record a bag and write a report."""
    from robustcoord_ros.bringup.claim import claim_agents
    from robustcoord_ros.bringup.options import RunOptions, read_gazebo
    from robustcoord_ros.bringup.plan import make_plan
    from robustcoord_ros.reading import load_scenario
    from robustcoord_ros.reading.syntax.field import Field

    if forever and (duration or options["lockstep"]):
        raise click.UsageError("--forever goes with neither --duration nor --lockstep")
    loaded = load_scenario(scenario)
    require_ros()
    port = options["view_port"]
    options |= {"view": options["view"] or port is not None, "view_port": port or 0}
    if options["view"]:
        from robustcoord_ros.nodes.supervisor.page.server import check_port

        check_port(options["view_port"])
    options["gazebo"] = read_gazebo(
        options["gazebo"],
        options.pop("gazebo_window"),
        options.pop("gazebo_odometry"),
        Field(options.pop("gazebo_speed"), "--gazebo-speed"),
    )
    duration = None if forever else duration or loaded.duration
    chosen = RunOptions(duration=duration, **options)
    with claim_agents(len(loaded.agents), chosen):
        plan = make_plan(loaded, chosen)
        for note in plan.notes:
            click.echo(f"note: {note}", err=True)
        moved, failure, wait = _supervise(plan, loaded.name, duration)
    if not moved:
        _fail_unmoved(plan, failure, wait, as_json)

    from robustcoord_ros.analysis.pipeline import analyze
    from robustcoord_ros.cli.result import show_result

    namespace = plan.namespace or None
    bag = plan.folder / "bag"
    result = analyze(bag, plan.scenario, plan.folder, namespace=namespace, progress=True)
    show_result(result, as_json)
    if failure:
        click.echo(f"error: the run was cut short: {failure}", err=True)
    sys.exit(failure.status if failure else result.exit_status)


def _fail_unmoved(plan: Plan, failure: Any, wait: str, as_json: bool) -> NoReturn:
    from robustcoord_ros.methods import load_certificate

    path = plan.folder / "certificate.json"
    certificate = load_certificate(path) if path.exists() else None
    method = certificate.method if certificate else None
    if not failure:
        reason = "ended before anything moved, so there is nothing to report"
        fail(f"{reason}; it was {wait}" if wait else reason, as_json, 0, method)
    if certificate and not certificate.runnable:
        fail(f"not certified: {certificate.reason}", as_json, failure.status, method)
    fail(str(failure), as_json, failure.status, method)


def _supervise(plan: Plan, name: str, duration: float | None) -> tuple[bool, Any, str]:
    """Run, with progress. Gives whether anything moved, what failed, and the last wait."""
    from robustcoord_ros.bringup.restart_policy import RunFailed
    from robustcoord_ros.bringup.runner import Runner
    from robustcoord_ros.cli.run_progress import RunProgress

    click.echo(f"{name}: starting {len(plan.processes)} processes; Ctrl-C ends the run", err=True)
    with contextlib.closing(RunProgress(duration)) as progress:
        runner = Runner(plan, progress.update, progress.print)
        try:
            runner.run()
        except RunFailed as failure:
            return runner.moved, failure, progress.wait
    return runner.moved, None, progress.wait
