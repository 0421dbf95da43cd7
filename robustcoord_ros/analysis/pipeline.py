"""The two ways in: a bag, or a simulation."""

from __future__ import annotations

import errno
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.report.folder import FORMATS, OutputFolder, check_not_foreign
from robustcoord_ros.analysis.report.notebook import Result
from robustcoord_ros.analysis.series.causes import silent_robots
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.blame import confirmed_suspects
from robustcoord_ros.analysis.verdict.bounds import find_bounds
from robustcoord_ros.analysis.verdict.progress import deadlocks
from robustcoord_ros.analysis.verdict.routed import from_arrival
from robustcoord_ros.analysis.verdict.rules import judge, steady_error
from robustcoord_ros.analysis.verdict.steps import judge_steps
from robustcoord_ros.analysis.verdict.useless import find_useless
from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import Certificate
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.reading import load_scenario
from robustcoord_ros.simulation.trajectory import Trajectory

PathLike = str | os.PathLike[str]


def analyze(
    bag: PathLike,
    scenario: Scenario | PathLike | None = None,
    out: PathLike | None = None,
    *,
    namespace: str | None = None,
    progress: bool = False,
    export: Sequence[str] = (),
) -> Result:
    """Judge a recorded run against its certificate.

    Parameters
    ----------
    bag
        A rosbag2 folder, one of its files, or the folder that `robustcoord run` wrote.
    scenario
        The scenario that ran, or its file. It is needed when the bag lacks its own.
    out
        A folder for `report.html` and `result.json`; by default nothing is written.
    namespace
        The fleet to analyse, when the bag holds several.
    progress
        Whether to draw a bar on standard error, if that is a terminal.
    export
        Further formats to write into `out`: "csv", "json", "pdf", "png", "svg" or "gif".

    Returns
    -------
    Result
        The verdict, its reason, and the series of the states and the error.

    Raises
    ------
    InputError
        If the bag holds no fleet, or another one than `scenario` describes; or if `out` is the
        folder of another run.

    Examples
    --------
    The folder `first` is from `robustcoord run five_agents --lockstep --duration 0.5 --out first`.

    >>> result = api.analyze("first")
    >>> result.verdict, result.optimum.round(6).tolist()
    ('not_settled', [-0.5, 0.5])
    """
    from robustcoord_ros.analysis.series.from_bag import run_from_bag
    from robustcoord_ros.bag.reader import locate
    from robustcoord_ros.bag.recording import read_recording

    path = locate(Path(bag))
    if out is not None:
        check_not_foreign(path, Path(out))
    if scenario is not None and not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    _check_output(out, export)
    with (
        _within_memory(path),
        _progress_bar(progress) as show,
        np.errstate(over="ignore", invalid="ignore"),
    ):
        recording = read_recording(path, namespace, lambda share: show("reading", 0.8 * share))
        show("analysing", 0.8)
        run = run_from_bag(path, recording, scenario)
        del recording
        show("reporting", 0.9)
        return _conclude(run, out, export)


def assess(
    trajectory: Trajectory,
    scenario: Scenario,
    certificate: Certificate | None,
    out: PathLike | None = None,
    *,
    export: Sequence[str] = (),
) -> Result:
    """Judge a simulation by the same rules as a bag, and with `out` write the same report."""
    from robustcoord_ros.analysis.series.from_simulation import run_from_simulation

    _check_output(out, export)
    with np.errstate(over="ignore", invalid="ignore"):
        return _conclude(run_from_simulation(trajectory, scenario, certificate), out, export)


def check_export(out: PathLike | None, export: Sequence[str]) -> None:
    if unknown := [name for name in export if name not in FORMATS]:
        raise InputError(f"export: expected {', '.join(FORMATS)}; found {unknown[0]!r}")
    if export and out is None:
        raise InputError("export: needs a folder to write to; give `out`")


def _check_output(out: PathLike | None, export: Sequence[str]) -> None:
    """Refuse before the work, not after it."""
    check_export(out, export)
    if out is not None:
        OutputFolder(Path(out)).check(["report.html"])


def _conclude(run: Run, out: PathLike | None, export: Sequence[str]) -> Result:
    run.breaches += silent_robots(run)
    bounds = find_bounds(run)
    if arrived := from_arrival(run, bounds):
        run = arrived
        bounds = find_bounds(run)
    found = [*run.breaches, *confirmed_suspects(run, bounds), *deadlocks(run, bounds)]
    run.breaches = sorted(found, key=lambda breach: breach.start)
    useless = find_useless(run, bounds)
    steps = judge_steps(run)
    verdict = judge(run, bounds, useless, steps)
    warnings = list(run.warnings)
    if run.breaches and verdict.name != "assumption_broken":
        longest = max(run.breaches, key=lambda b: (not b.minor, b.end - b.start))
        others = len(run.breaches) - 1
        more = f"; the report has {others:,} more" if others else ""
        warnings.append(f"Outside the certificate for a time: {longest}{more}.")
    if bounds.moving and (excused := bounds.moving.excused):
        warnings.append(excused)
    if "gif" in export and not run.bodies.tracks:
        warnings.append("No GIF was written, since the run holds no robot's pose.")
    epsilon = float(bounds.epsilon[-1])
    names = run.names
    result = Result(
        optimum=_last_optimum(run),
        steady_error=steady_error(run),
        epsilon=epsilon if math.isfinite(epsilon) else None,
        verdict=verdict.name,
        reason=wording.with_names(verdict.reason, names),
        warnings=[wording.with_names(warning, names) for warning in warnings],
        exit_status=int(verdict.failed),
        run=run,
        bounds=bounds,
        report=None if out is None else Path(out) / "report.html",
        useless_bounds=useless,
        steps=steps,
    )
    if out is not None:
        from robustcoord_ros.analysis.report.outputs import write_outputs

        write_outputs(result, Path(out), export)
    return result


def _last_optimum(run: Run) -> Array | None:
    if not (run.goals and run.goals.moving[-1]):
        return run.epochs[-1].optimum
    optimum: Array = run.goals.optima[-1]
    return None if np.isnan(optimum).all() else optimum if run.allocation else optimum[0]


@contextmanager
def _within_memory(bag: Path) -> Iterator[None]:
    try:
        yield
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        raise InputError(
            f"{bag}: the analysis ran out of memory, since it holds the whole run at once; use a "
            "computer with more, or analyse only the last file of a split bag"
        ) from None


@contextmanager
def _progress_bar(wanted: bool) -> Iterator[Callable[[str, float], None]]:
    if not wanted:
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("reading", total=1.0)
        yield lambda stage, share: bar.update(task, description=stage, completed=share)
