"""Fill the HTML templates. Every value is escaped, and a page needs nothing outside itself."""

from __future__ import annotations

from functools import cache

import jinja2

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.report import animation, style
from robustcoord_ros.analysis.report.panels import Panel
from robustcoord_ros.analysis.series.breaches import sectors_of
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.verdict.result import Result
from robustcoord_ros.errors import some
from robustcoord_ros.model.appearance import agent_colour

_ROWS = 300  # of the timeline's table


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=wording.number, seconds=wording.seconds, vector=wording.vector, image=style.data_uri
    )
    environment.globals["headlines"] = wording.HEADLINES
    return environment.get_template(name)


def report_page(result: Result, panels: list[Panel]) -> str:
    run = result.run
    names = result.run.names
    # If not all fit, the serious and the long are kept.
    breaches = sorted(run.breaches, key=lambda b: (b.minor, b.start - b.end))[: _ROWS // 3]
    events = sorted(run.events, key=lambda event: event.kind in ("started", "link_up"))[:_ROWS]
    return template("report.html").render(
        result=result,
        run=run,
        panels=panels,
        player=animation.player(run) if run.bodies.tracks else None,
        robots=result.robot_table(_ROWS),
        colours={
            run.label(agent): agent_colour(agent) for agent in range(1, len(run.recorded) + 1)
        },
        facts=_facts(run),
        names=names,
        named=lambda text: wording.with_names(text, names),
        breaches=sorted(breaches, key=lambda breach: breach.start),
        events=sorted(events, key=lambda event: event.time),
    )


def _facts(run: Run) -> dict[str, str]:
    periods = sorted({run.period_of(row + 1) for row in range(len(run.recorded))})
    facts = {
        "Period": some([f"{1000 * period:g} ms" for period in periods]),
        "Samples analysed" if run.goals else "Steps analysed": f"{len(run.times):,}",
    }
    if run.certificate:
        facts["Method"] = run.certificate.method
    if parts := run.unproved_parts:
        facts["Not proved"] = "; ".join(parts)
    elif certificate := run.proof:
        sectors = ["[{:g}, {:g}]".format(*sector) for sector in sectors_of(run)]
        facts[wording.plural("Certified sector", sectors)] = some(sectors)
        for name, value, unit, scale in (
            ("Certified decay rate", certificate.decay_rate, "1/s", 1),
            ("Certified settling time", certificate.settling_time, "s", 1),
            ("Certified delay margin", certificate.delay_margin, "ms", 1000),
        ):
            if value is not None:
                facts[name] = f"{wording.number(scale * value)} {unit}"
    if names := run.names:
        facts["Agents"] = some([f"{number} is {name}" for number, name in names.items()], _ROWS)
    name = "Optimum at rest" if run.goals else "Optimum"
    for epoch in run.epochs[:20] if len(run.epochs) > 1 and not run.only_goals else ():
        facts[f"{name} from {wording.seconds(epoch.start)}"] = (
            f"{wording.vector(epoch.optimum)}, with {epoch.present.sum():,} agents"
        )
    return facts
