"""A run's numbers as CSV and JSON, at full precision."""

from __future__ import annotations

import csv
import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from robustcoord_ros.analysis.report.summary import FORMAT
from robustcoord_ros.analysis.series import metrics
from robustcoord_ros.analysis.verdict.result import Result, plain
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import stated

_ROWS = 20_000  # turned into Python objects at once


def _fleet_series(result: Result) -> dict[str, Array]:
    """One value a step. A large simulation has the last three only at its sample times."""
    run = result.run
    rows = np.arange(len(run.sample_times))
    sampled = {
        "cost_gap": metrics.cost_gap(run, rows),
        "disagreement": metrics.disagreement(run, rows),
        "v_drift": metrics.v_drift(run, rows),
    }
    optional = {
        "violation": metrics.constraint_violation(run, rows),
        "balance": np.linalg.norm(metrics.imbalance(run, rows), axis=1),
    }
    sampled |= {name: values for name, values in optional.items() if np.isfinite(values).any()}
    series = {"time": run.times.round(9), "error": run.error, "epsilon": result.bounds.epsilon}
    for name, values in sampled.items():
        series[name] = np.full(len(run.times), np.nan)
        series[name][run.sample_steps] = values
    return series


def _agent_series(result: Result) -> dict[str, Array]:
    run = result.run
    series = {"x": run.x, "v": run.v, "commanded": run.commanded, "applied": run.applied}
    return series | {"goal": result.goals} if run.goals else series


def _write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def fleet_csv(result: Result, path: Path) -> None:
    series = _fleet_series(result)
    table = np.column_stack(list(series.values()))
    parts = np.array_split(table, 1 + len(table) // _ROWS)
    _write_csv(path, list(series), (row for part in parts for row in plain(part)))


def agents_csv(result: Result, path: Path) -> None:
    """One row for each sample and recorded agent."""
    run = result.run
    series = _agent_series(result)
    columns = [f"{name}{k + 1}" for name, values in series.items() for k in range(values.shape[2])]
    if result.poses is not None:
        series["poses"] = result.poses
        columns += _pose_columns(result.poses)
    names = [[_inert(name or "")] if run.names else [] for name in result.names]
    if run.names:
        columns.append("name")
    who = np.flatnonzero(run.recorded)
    index = run.epoch_index(run.sample_times)

    def rows() -> Iterable[list[Any]]:
        for part in np.array_split(np.arange(len(index)), 1 + len(index) * len(who) // _ROWS):
            block = np.concatenate(
                [values[np.ix_(part, who)] for values in series.values()], axis=2
            )
            for sample, values in zip(part, plain(block), strict=True):
                time = round(run.sample_times[sample], 9)
                present = run.epochs[index[sample]].present
                for i, row in zip(who.tolist(), values, strict=True):
                    yield [float(time), i + 1, int(present[i]), *row, *names[i]]

    _write_csv(path, ["time", "agent", "present", *columns], rows())


def _pose_columns(poses: Array) -> list[str]:
    return [*(f"centre_{axis}" for axis in "xyz"[: poses.shape[2] - 1]), "heading"]


def robots_csv(result: Result, path: Path) -> None:
    """One row for each robot, which ends with its last pose."""
    tracks = result.run.bodies.tracks
    assert tracks and result.poses is not None
    assert result.arrival_times is not None and result.path_lengths is not None
    table = np.column_stack([result.arrival_times.round(9), result.path_lengths, result.poses[-1]])
    names = result.names
    rows = ([i + 1, _inert(names[i] or ""), *plain(table[i])] for i in tracks.rows.tolist())
    header = ["agent", "name", "arrival_time", "path_length", *_pose_columns(result.poses)]
    _write_csv(path, header, rows)


def routes_csv(result: Result, path: Path) -> None:
    """One row for each change. Its lists are written as JSON."""
    names = result.names
    rows = (
        [
            *(round(time, 9), agent, _inert(names[agent - 1] or "")),
            *(status.state, status.plan, status.step, json.dumps(status.waits_for)),
            *(int(status.proved), _inert(status.note), json.dumps(status.points)),
        ]
        for time, agent, status in result.routes
    )
    header = "time agent name state plan step waits_for proved note points"
    _write_csv(path, header.split(), rows)


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula.

    A line end or a tab can start a new cell, and so does a semicolon in many locales.
    """
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return re.sub(r'(^|;)(?=[ "]*[=+\-@])', r"\1'", line)


def events_csv(result: Result, path: Path) -> None:
    events = result.run.events
    rows = [(round(e.time, 9), e.agent, _inert(e.kind), _inert(e.detail)) for e in events]
    _write_csv(path, ["time", "agent", "kind", "detail"], rows)


def series_json(result: Result, path: Path) -> None:
    """Written a block at a time: as Python lists, an hour's series would take gigabytes."""
    run = result.run
    events = [
        {"time": e.time, "agent": e.agent, "kind": e.kind, "detail": e.detail, **stated(e.fields)}
        for e in run.events
    ]
    head = {"format": FORMAT, **result.to_dict(), "events": events}
    series = _fleet_series(result) | {"sample_time": run.sample_times.round(9)}
    del head["pose_times"]
    if result.poses is not None:  # at every sample, in place of the thinned ones
        del head["poses"]
        series["poses"] = result.poses
    with path.open("w", encoding="utf-8") as file:
        file.write(json.dumps(head)[:-1])
        for name, values in (series | _agent_series(result)).items():
            parts = np.array_split(values, min(len(values), 1 + values.size // _ROWS))
            file.write(f', "{name}": [')
            for place, part in enumerate(parts):
                separator = ", " if place else ""
                file.write(separator + json.dumps(plain(part))[1:-1])
            file.write("]")
        file.write("}\n")
