"""`robustcoord identify`: measure a machine's model, and write it as scenario lines."""

from __future__ import annotations

import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from robustcoord_ros.cli.common import FAILED, Seconds, json_option, print_json, progress_bar
from robustcoord_ros.cli.plot_file import plot_path
from robustcoord_ros.errors import InputError
from robustcoord_ros.serial.budget import MAX_BAUD, MIN_BAUD

if TYPE_CHECKING:
    from robustcoord_ros.identification.estimate import Estimate
    from robustcoord_ros.model.record import Record

_ONLY_FOR = {
    ("a board",): ("limit", "duration", "baud"),
    ("a board", "a log"): ("period",),
    ("a log",): ("columns", "time_unit", "wrap"),
    ("a bag",): ("agent", "namespace", "joint", "column", "states", "commands"),
}
_SAMPLES = 2000  # in a test on a board, unless --duration says otherwise
_FEWEST_SAMPLES, _MOST_SAMPLES = 500, 1_000_000  # the pulses take some 300 to reach their size
_LARGEST = 1e30  # a board's floats have 32 bits


@click.command()
@click.argument("source")
@click.option(
    "--limit", metavar="U|LOW:HIGH", help="The input stays within ±U, or from LOW to HIGH."
)
@click.option("--range", "span", metavar="Y|LOW:HIGH", help="The same for the output.")
@click.option(
    "--period",
    type=Seconds(),
    default=0.01,
    help="Between the samples of a board, or of a log without times.  [default for a board: 0.01]",
)
@click.option("--duration", type=Seconds(), help=f"Of the test.  [default: {_SAMPLES} periods]")
@click.option("--baud", type=click.IntRange(MIN_BAUD, MAX_BAUD), default=115200, show_default=True)
@click.option("--columns", metavar="[TIME,]INPUT,OUTPUT", help="Of a log, by name or by number.")
@click.option(
    "--time-unit",
    type=click.Choice(["s", "ms", "us", "ns", "min", "h"]),
    help="Of a log's time column.",
)
@click.option(
    "--wrap", type=float, metavar="TURN", help="At which a log's output wraps around; 0 for never."
)
@click.option("--agent", type=int, metavar="N", help="The agent, if a bag holds several.")
@click.option("--namespace", metavar="NAME", help="The fleet, if a bag holds several.")
@click.option("--joint", metavar="NAME", help="The joint, if a bag holds several.")
@click.option("--column", type=int, metavar="N", help="The joint's place in a command, from 1.")
@click.option("--states", metavar="TOPIC", help="A bag's topic of JointState messages.")
@click.option("--commands", metavar="TOPIC", help="A bag's topic of Float64MultiArray commands.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The plot: .png, .svg or .pdf.  [default: identify.png, numbered if taken]",
)
@json_option
def command(
    source: str,
    limit: str | None,
    span: str | None,
    period: float,
    duration: float | None,
    baud: int,
    columns: str | None,
    time_unit: str | None,
    wrap: float | None,
    out: Path | None,
    as_json: bool,
    **in_bag: Any,
) -> None:
    """Fit a model to one machine, and print it as scenario lines.

    SOURCE is a board's port, a log (text, .npy or .mat) or a bag. A board needs --limit and
    --range, and its machine moves, so free it first. Status 1: the test was stopped, or the fit
    is poor.
    """
    from robustcoord_ros.identification.estimate import Estimate, estimate
    from robustcoord_ros.identification.plot import plot

    kind = _kind(source)
    output_range = _ends("--range", span)
    figure = plot_path(out, "identify")
    stopped = None
    if kind == "a board":
        limits = _ends("--limit", limit)
        record, stopped = _excite(source, baud, period, duration, limits, output_range)
    elif kind == "a bag":
        from robustcoord_ros.identification.from_bag import Selection, read_bag

        record = read_bag(Path(source), Selection(**in_bag))
    else:
        record = _read(source, columns, period if _is_given("period") else None, time_unit, wrap)
    found = Estimate(stopped) if stopped else estimate(record, output_range)
    with figure.open("xb") as file:
        plot(record, found, file, figure.suffix.lower()[1:])
    result = _result(record, found) | {"plot": str(figure)}
    if as_json:
        print_json(result)
    else:
        _print(source, result)
    if found.reason:
        sys.exit(FAILED)


def _kind(source: str) -> str:
    """What SOURCE is. Options that are meant for another kind are refused."""
    path = Path(source)
    bags = (".mcap", ".db3", ".zstd")
    logs = (".csv", ".tsv", ".txt", ".log", ".dat", ".mat", ".npy", ".npz")
    if path.is_dir() or path.suffix.lower() in bags or path.name == "metadata.yaml":
        kind = "a bag"
    elif path.is_file() or path.suffix.lower() in logs:
        kind = "a log"
    else:
        kind = "a board"
    for kinds, options in _ONLY_FOR.items():
        for option in options:
            if kind not in kinds and _is_given(option):
                there = "no such file" if not path.exists() else kind
                raise InputError(
                    f"--{option.replace('_', '-')}: is only for {' or '.join(kinds)}, "
                    f"and {source} is {there}"
                )
    return kind


def _is_given(option: str) -> bool:
    return click.get_current_context().get_parameter_source(option) is not ParameterSource.DEFAULT


def _read(
    source: str,
    columns: str | None,
    period: float | None,
    time_unit: str | None,
    wrap: float | None,
) -> Record:
    from robustcoord_ros.reading.files.log import read_log

    names = [name.strip() for name in columns.split(",")] if columns is not None else None
    if names and len(names) not in (2, 3):
        raise InputError(
            f"--columns: expected TIME,INPUT,OUTPUT or INPUT,OUTPUT, found {columns!r}"
        )
    if period and not 1 / _LARGEST < period < _LARGEST:
        raise InputError(f"--period: expected the seconds between two rows, found {period:g}")
    if wrap and not 1 / _LARGEST < wrap < _LARGEST:
        raise InputError(f"--wrap: expected a turn such as 360, or 0 for none, found {wrap:g}")
    return read_log(Path(source), names, period=period, time_unit=time_unit, wrap=wrap)


def _ends(option: str, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        ends = [float(part) for part in text.replace("−", "-").split(":")]
        low, high = ends if len(ends) > 1 else (-ends[0], ends[0])
    except ValueError:
        low = high = math.nan
    if not (-_LARGEST < low < high < _LARGEST and high - low > 1 / _LARGEST):
        raise InputError(f"{option}: expected a positive number, or LOW:HIGH, found {text!r}")
    return low, high


def _excite(
    port: str,
    baud: int,
    period: float,
    duration: float | None,
    limits: tuple[float, float] | None,
    output_range: tuple[float, float] | None,
) -> tuple[Record, str | None]:
    from robustcoord_ros.serial.excitation import Excitation
    from robustcoord_ros.serial.experiment import Experiment

    if not (limits and output_range):
        raise InputError(
            f"{port}: is no log or bag, and a board is moved only with both --limit and --range, "
            "as in --limit 6 --range -15:15"
        )
    if not limits[0] <= 0 <= limits[1]:
        raise InputError("--limit: must allow zero, which is the input before and after the test")
    if duration and not _FEWEST_SAMPLES <= round(min(duration / period, _LARGEST)) <= _MOST_SAMPLES:
        raise InputError(
            f"--duration: expected {_FEWEST_SAMPLES} to {_MOST_SAMPLES:,} periods, which is "
            f"{_FEWEST_SAMPLES * period:g} to {_MOST_SAMPLES * period:g} s"
        )
    samples = round(duration / period) if duration else _SAMPLES
    experiment = Experiment(port, baud, period)
    with progress_bar("moving the machine", samples) as advance:
        return experiment.run(Excitation(limits, output_range, samples), advance)


def _result(record: Record, found: Estimate) -> dict[str, Any]:
    from robustcoord_ros.identification.entry import scenario_keys
    from robustcoord_ros.identification.findings import findings

    result: dict[str, Any] = {
        "identified": not found.reason,
        "reason": found.reason,
        "model": found.fit and found.fit.structure.name,
        "fit_percent": found.percent,
        "signals": record.signals,
        "columns": record.columns,
        "time_unit": record.time_unit,
        "notes": list(record.notes),
        "samples": len(record.time),
        "duration": record.time[-1],
        "input_span": [record.u.min(), record.u.max()],
        "output_span": [record.y.min(), record.y.max()],
        "scenario": None,
        "findings": [],
    }
    if found.fit and found.bounds:
        result["scenario"] = scenario_keys(record, found.bounds)
        result["findings"] = findings(found.fit.data, found.bounds)
    return result


def _print(source: str, result: dict[str, Any]) -> None:
    from robustcoord_ros.identification.entry import AGENT_KEYS, flow_text

    click.echo(f"{source}: {result['samples']:,} samples in {result['duration']:.4g} s")
    if result["signals"]:
        click.echo(f"  read    {result['signals']}")
    for note in result["notes"]:
        click.echo(f"  note    {note}")
    for name in ("input", "output"):
        click.echo("  {:8}{:.4g} to {:.4g}".format(name, *result[f"{name}_span"]))
    if result["model"]:
        click.echo(f"  model   {result['model']}")
        click.echo(f"  fit     {result['fit_percent']:.1f} % on the data kept apart")
    click.echo(f"  plot    {result['plot']}")
    if result["reason"]:
        click.echo(f"Not identified: {result['reason']}.")
        return
    keys = result["scenario"]
    click.echo("\n" + "\n".join(f"# {finding}" for finding in result["findings"]))
    click.echo("# In the agent's entry. Nothing is known beyond the input limit.")
    for key in AGENT_KEYS:
        click.echo(f"{key}: {flow_text(keys[key])}")
    click.echo("# For the fleet. Take the longest delay of any agent.")
    click.echo(f"design: {flow_text(keys['design'])}")
