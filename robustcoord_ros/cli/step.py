"""`robustcoord step`."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustcoord_ros.cli.common import BAD_INPUT, FAILED, Seconds, json_option, print_json
from robustcoord_ros.cli.fleet_options import discovery_option, namespace_option
from robustcoord_ros.errors import InputError

if TYPE_CHECKING:
    from robustcoord_ros.bringup.connection import WatchedFleet
    from robustcoord_ros.nodes.common.step_messages import Outcome


@click.command("step")
@click.argument("steps", required=False)
@click.option("--go-to", metavar="POINT", help="The fleet's new optimum, such as 2,-1.5.")
@click.option("--shape", metavar="OFFSETS", help="New offsets, as a list or by name.")
@click.option("--turn", metavar="ANGLE", help="Turn the formation to the left, such as 90deg.")
@click.option("--follow", metavar="LEADER", help="An agent, a /topic with a pose, or none.")
@click.option("--speed", metavar="SPEED", help="Travel at this speed, holding the shape.")
@click.option("--within", metavar="DISTANCE", help="How near its goal every agent must be.")
@click.option("--hold", metavar="SECONDS", help="For how long all must stay that near.")
@click.option("--timeout", metavar="SECONDS", help="The step fails after this long.")
@click.option("--wait", is_flag=True, help="Send nothing, and wait until the fleet has arrived.")
@click.option("--cancel", is_flag=True, help="Cancel the step under way, whoever sent it.")
@namespace_option
@discovery_option
@click.option(
    "--connect-timeout",
    type=Seconds(),
    default=30.0,
    show_default=True,
    help="Seconds to wait for the fleet to start.",
)
@json_option
def command(
    steps: str | None,
    wait: bool,
    cancel: bool,
    namespace: str,
    discovery: str | None,
    connect_timeout: float,
    as_json: bool,
    **keys: str | None,
) -> None:
    """Send steps to a running fleet, and wait until they are done.

    STEPS is a file or YAML text, with one step or a list of them. A flag sets that key in each.
    Ctrl-C cancels the step.
    """
    from robustcoord_ros.bringup.connection import FleetError, WatchedFleet
    from robustcoord_ros.nodes.common.step_messages import CANCEL, WAIT

    given = {key: text for key, text in keys.items() if text is not None}
    if wait + cancel + bool(steps or given) != 1:
        raise InputError("give either a step, such as --go-to 1,2, or --wait, or --cancel")
    texts = [WAIT] if wait else [CANCEL] if cancel else _texts(steps, given)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    outcomes: list[Outcome] = []
    reason = ""
    try:
        with WatchedFleet(namespace, discovery, connect_timeout) as fleet:
            for count, outcome in enumerate([fleet.cancel()] if cancel else _run(fleet, texts), 1):
                outcomes.append(outcome)
                if not as_json:
                    click.echo(f"step {count}: {outcome}" if len(texts) > 1 else str(outcome))
    except FleetError as error:
        reason = str(error)
        click.echo(f"error: {reason}", err=True)
    done = len(outcomes) == len(texts) and all(outcomes)
    if as_json:
        listed = [{"done": each.done} | asdict(each) for each in outcomes]
        print_json({"done": done, "steps": listed, "reason": reason or outcomes[-1].reason})
    if outcomes and outcomes[-1].state == "refused":
        sys.exit(BAD_INPUT)
    sys.exit(0 if done or (cancel and outcomes) else FAILED)


def _run(fleet: WatchedFleet, texts: list[str]) -> Iterator[Outcome]:
    """Up to the first step that is not done."""
    from robustcoord_ros.bringup.connection import FleetError

    for text in texts:
        try:
            with _progress() as show:
                outcome = fleet.run(text, show)
        except KeyboardInterrupt:
            last = fleet.interrupt()
            if last is not None:
                yield last
            if last is None or last.ended:
                return
            if last.state == "stopped":
                raise FleetError("the step will be cancelled when the fleet is resumed") from None
            raise FleetError("the fleet has not confirmed the cancel, and may go on") from None
        yield outcome
        if not outcome:
            return


@contextlib.contextmanager
def _progress() -> Iterator[Callable[[Outcome], None]]:
    """A line that changes on a terminal. Elsewhere, a new line for each reason to wait."""
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    told = ""

    def show(outcome: Outcome) -> None:
        nonlocal told
        if console.is_terminal:
            status.update(Text(str(outcome)))
        elif outcome.reason != told and outcome.reason and not outcome.ended:
            click.echo(str(outcome), err=True)
        told = outcome.reason

    status = console.status("checking")
    with status if console.is_terminal else contextlib.nullcontext():
        yield show


def _texts(steps: str | None, flags: dict[str, str]) -> list[str]:
    from robustcoord_ros.reading.scenario.sent_step import step_text
    from robustcoord_ros.reading.syntax.document import parse_document, read_document

    folder = Path.cwd()
    source = "step"
    document: Any = {}
    if steps and os.path.exists(path := os.path.expanduser(steps)):
        document = read_document(Path(path))
        folder = Path(path).parent
        source = steps
    elif steps and isinstance(document := parse_document(steps, source), str):
        raise InputError(f"{steps}: no such file, and no step such as '{{go_to: [1, 2]}}'")
    if isinstance(document, dict) and "mission" in document:
        document = document["mission"]
    listed = document if isinstance(document, list) else [document]
    if not listed or not all(isinstance(step, dict) for step in listed):
        raise InputError(f"{source}: expected a step, such as {{go_to: [1, 2]}}, or a list of them")
    keys = {key: _flag_value(key, text) for key, text in flags.items()}
    return [step_text(step | keys, folder, source) for step in listed]


def _flag_value(key: str, text: str) -> Any:
    from robustcoord_ros.reading.syntax.document import parse_document

    if key == "follow" and text.startswith("/"):
        return {"topic": text}
    if key == "go_to" and "," in text and "[" not in text:
        return text.split(",")
    return parse_document(text, f"--{key.replace('_', '-')}")
