"""The `robustcoord` command."""

from __future__ import annotations

import atexit
import gc
import importlib
import logging
import os
import sys

import click

from robustcoord_ros.bringup.libraries import missing_as_input_error
from robustcoord_ros.cli.common import BAD_INPUT, print_json
from robustcoord_ros.errors import InputError

COMMANDS = (
    "init", "certify", "verify", "simulate", "run", "step", "stop", "resume", "park",
    "analyze", "compare", "probe", "identify", "doctor", "schema", "world",
)  # fmt: skip


class _LazyGroup(click.Group):
    """Imports a command's module only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__package__}.{cmd_name}").command
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
def _group() -> None:
    """Drive a fleet to the minimiser of the sum of its private costs, with a certified gain.

    SCENARIO is a path or the name of a shipped scenario, such as five_agents.
    Exit status: 0 success, 1 not certified or bound violated, 2 bad input.
    """


def main() -> None:
    """Run a command, turning bad input into one line and status 2."""
    # Before NumPy loads. A pool of BLAS threads only spins, for matrices this small.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # or Python spends up to half a second taking its libraries apart
    log = logging.getLogger("robustcoord_ros")  # the progress of anything long
    log.addHandler(logging.StreamHandler(sys.stderr))
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with missing_as_input_error():
            _group(prog_name="robustcoord")
    except (InputError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore[union-attr]
        click.echo(f"error: {message}", err=True)
        if "--json" in sys.argv:
            print_json({"error": message, "certified": False, "reason": message})
        sys.exit(BAD_INPUT)
