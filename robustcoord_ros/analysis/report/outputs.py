"""Everything that one analysis writes to its folder."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from robustcoord_ros.analysis.report import animation, exports, style, summary
from robustcoord_ros.analysis.report.folder import OutputFolder, text_file
from robustcoord_ros.analysis.report.page import report_page
from robustcoord_ros.analysis.report.panels import draw_panels
from robustcoord_ros.analysis.verdict.result import Result


def write_outputs(result: Result, out: Path, export: Sequence[str]) -> None:
    with style.context():
        curves = summary.curves(result)
        panels = draw_panels(result, curves)
        files: dict[str, Callable[[Path], object]] = {
            "report.html": text_file(report_page(result, panels)),
            summary.FILE: text_file(json.dumps(summary.summarise(result, curves))),
        }
        if "csv" in export:
            files["fleet.csv"] = partial(exports.fleet_csv, result)
            files["agents.csv"] = partial(exports.agents_csv, result)
            files["events.csv"] = partial(exports.events_csv, result)
            if result.run.bodies.tracks:
                files["robots.csv"] = partial(exports.robots_csv, result)
            if result.routes:
                files["routes.csv"] = partial(exports.routes_csv, result)
        if "json" in export:
            files["series.json"] = partial(exports.series_json, result)
        if "gif" in export and result.run.bodies.tracks:
            files["animation.gif"] = partial(animation.write_gif, result)
        for suffix in sorted({"pdf", "png", "svg"}.intersection(export)):
            for panel in panels:
                if panel.figure:
                    files[f"figures/{panel.key}.{suffix}"] = style.image_file(panel.figure)
        OutputFolder(out).write(files)
