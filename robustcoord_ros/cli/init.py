"""`robustcoord init`."""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from robustcoord_ros import share
from robustcoord_ros.errors import InputError


@click.command("init")
@click.argument("file", type=click.Path(path_type=Path), default="scenario.yaml")
def command(file: Path) -> None:
    """Write a commented scenario to start from into FILE (scenario.yaml)."""
    text = (share.CONFIG / "template.yaml").read_bytes()
    try:
        with file.open("xb") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{file}: exists and is not overwritten; choose another name") from None
    click.echo(f"wrote {file}; edit it, then try: robustcoord simulate {shlex.quote(str(file))}")
