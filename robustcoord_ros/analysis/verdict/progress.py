"""Whether robots that keep clear of each other still get anywhere."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.run import Breach, Run
from robustcoord_ros.analysis.verdict.bounds import Bounds, agent_bounds, agent_distances
from robustcoord_ros.analysis.verdict.motion import STRETCH, gets_nowhere
from robustcoord_ros.analysis.verdict.routed import Progress
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.events import Event

_PATIENCE = 20.0  # seconds: the least time in which robots on a detour must get nearer
_NEARER = 0.05  # of the way that was left
_MOST_SAID = 4  # hindrances that a reason names
_REMEDY = "freedom from deadlock is not proved; leave more room, or change the starts or places"


def deadlocks(run: Run, bounds: Bounds) -> Iterator[Breach]:
    """The robots that end away from their goals and get nowhere, with something in their way."""
    rows = _robots(run)
    last = float(run.times[-1])
    if not len(rows) or run.diverged:
        return
    progress = Progress(run)
    if progress.hindered or progress.under_way:
        yield from _on_routes(run, progress)
        return
    if last - progress.finished_at < STRETCH and progress.latest:
        return
    own = agent_bounds(run)
    allowed = np.full(len(run.recorded), bounds.target[-1]) if own is None else own
    allowed = np.fmax(np.fmin(allowed, bounds.target[-1]), run.radii / 10)
    allowed = allowed + np.linalg.norm(run.sensor_error, axis=1)
    distances = _distances(run)
    blocked = _blocked(run)
    recent = run.sample_times >= last - STRETCH
    since: dict[int, float] = {}
    away = [r for r in rows.tolist() if not distances[recent, r].max() <= allowed[r]]
    away = [row for row in away if not (_held(run, row) or _keeps_up(run, row))]
    away = [row for row in away if row not in progress.resting or _is_holonomic(run, row)]
    for row in away:
        start = _stalled_since(run, row, distances[:, row])
        event = blocked.get(row)
        if event and (start is not None or event.time <= last - STRETCH):
            since[row] = event.time if start is None else min(start, event.time)
        elif (
            start is not None and distances[-1, row] > allowed[row] and _hemmed_in(run, row, start)
        ):
            since[row] = start
    if not since and (start := no_nearer_since(run)) is not None:
        far = (row for row in away if distances[-1, row] > allowed[row])
        since = {row: start for row in far if _hemmed_in(run, row, start)}
    if since:
        agents = tuple(row + 1 for row in since)
        said = [f"for agent {row + 1}, {blocked[row].detail}" for row in since if row in blocked]
        said = said or [
            f"for agent {row + 1}, {_hemmed_in(run, row, since[row])} is in the way"
            for row in list(since)[:2]
        ]
        detail = "; ".join(filter(None, [*said[:2], progress.note(list(since)), _REMEDY]))
        yield Breach("deadlock", agents, max(since.values()), last, _no_progress(agents), detail)


def _is_holonomic(run: Run, row: int) -> bool:
    """Such a robot steers on after its route, so it may still be blocked."""
    robot = run.agents[row].robot
    return bool(robot and robot.holonomic)


def _no_progress(agents: tuple[int, ...]) -> str:
    goals = "their goals" if len(agents) > 1 else "its goal"
    return f"{wording.agents(agents)} made no progress towards {goals}"


def _on_routes(run: Run, progress: Progress) -> Iterator[Breach]:
    """Who holds up whom."""
    if not (hindered := progress.hindered):
        return
    blocked = _blocked(run)
    alike = defaultdict(list)
    for row, hindrance in hindered.items():
        detail = f" ({blocked[row].detail})" if row in blocked and not hindrance.waits else ""
        alike[hindrance.why + detail].append(row + 1)
    said = [f"{wording.agents(who)} {why}" for why, who in alike.items()][:_MOST_SAID]
    if note := progress.note(list(hindered)):
        said.append(note)
    if lost := {i for b in run.breaches if b.assumption == "lost" for i in b.agents}:
        said.append(f"the others plan round {wording.agents(lost)} after `robustcoord park`")
    elif note:
        said.append(_REMEDY)
    elif all(each.waits for each in hindered.values()):
        said.append("check that the robots' messages get through")
    else:
        said.append("check that nothing holds a robot, and that its driver obeys only this fleet")
    agents = tuple(sorted(row + 1 for row in hindered))
    start = max(each.since for each in hindered.values())
    yield Breach("deadlock", agents, start, run.span[1], _no_progress(agents), "; ".join(said))


def arrival(run: Run) -> float:
    """When the last robot came near its goal, or the end if one is still under way.

    A robot that has stalled or is running away is not under way, so its time does not count.
    """
    latest = Progress(run).finished_at
    rows = _robots(run)
    distances = _distances(run) if len(rows) else np.zeros((0, 0))
    for row in rows.tolist():
        own = distances[:, row]
        radius = run.radii[row]
        if not len(far := np.flatnonzero(own > radius)):
            continue
        if far[-1] == len(own) - 1:
            first = own[min(np.searchsorted(run.sample_times, run.epochs[-1].start), far[-1])]
            if own[-1] > 2 * first + 20 * radius and own[-1] >= np.nanmax(own):
                continue
            if _stalled_since(run, row, own) is not None:
                continue
        latest = max(latest, float(run.sample_times[far[-1]]))
    return latest


def undisturbed_since(run: Run) -> float:
    """When the fleet last had to settle anew."""
    first, last = run.span
    breaks = (breach.end for breach in run.breaches if not breach.minor)
    moved = float(run.moved_until(run.times[-1:])[0])
    return min(max([first, moved, *run.disturbances, *breaks]), last)


def no_nearer_since(run: Run) -> float | None:
    """The start of a last stretch, long enough for the whole way, that brought the robots no
    nearer their goals than they had been. Robots that look for a way round never stand still."""
    rows = _robots(run)
    if not (len(rows) and run.certificate):
        return None
    times = run.sample_times
    begun = max(undisturbed_since(run), Progress(run).finished_at)
    start = float(times[-1]) - max(_PATIENCE, run.certificate.travel_time())
    earlier = (times >= begun) & (times <= start)
    if not earlier.any():
        return None
    distances = _distances(run)[:, rows]
    left = np.linalg.norm(distances, axis=1)
    late = left[times >= times[-1] - STRETCH]
    nearer = late.mean() < (1 - _NEARER) * left[earlier].min()
    return start if (distances[-1] > run.radii[rows]).any() and not nearer else None


def _robots(run: Run) -> Array:
    return np.flatnonzero(np.isfinite(run.radii) & run.epochs[-1].present & run.recorded)


def _distances(run: Run) -> Array:
    """(S, N) from each agent's last goal, or in a mission its goal at the time; NaN if unknown."""
    if run.goals:
        return agent_distances(run, False)
    return np.asarray(np.linalg.norm(run.x - run.offsets - run.optima(run.times[-1:]), axis=2))


def _blocked(run: Run) -> dict[int, Event]:
    """By row, the `blocked` events that stand at the end."""
    standing: dict[int, Event] = {}
    for event in run.events:
        if event.kind == "blocked":
            standing.setdefault(event.agent - 1, event)
        elif event.kind == "unblocked":
            standing.pop(event.agent - 1, None)
    return standing


def _held(run: Run, row: int) -> bool:
    """Whether the robot was told to stand of late."""
    return any(
        breach.assumption in ("running", "lost")
        and not breach.minor
        and breach.end > run.times[-1] - STRETCH
        and (not breach.agents or row + 1 in breach.agents)
        for breach in run.breaches
    )


def _keeps_up(run: Run, row: int) -> bool:
    """Whether it has lately gone half as far as its moving goal. That may well go in circles."""
    if not (run.goals and run.goals.moving[-1]):
        return False
    times = np.linspace(max(run.times[-1] - STRETCH, run.epochs[-1].start), run.times[-1], 11)
    own, goal = (
        np.linalg.norm(np.diff(points[:, row], axis=0), axis=1).sum()
        for points in (run.x[run.samples_at(times)], run.goals_at(times))
    )
    return bool(own > goal / 2 > run.radii[row] / 8)


def _stalled_since(run: Run, row: int, distances: Array) -> float | None:
    """The start of a last stretch in which the robot got nowhere."""
    times = run.sample_times
    for length in (max(STRETCH, (times[-1] - times[0]) / 5), STRETCH):
        start = float(times[-1] - length)
        begun = start >= max(times[0], run.epochs[-1].start)
        if begun and gets_nowhere(run, row, start, distances[-1]):
            return start
    return None


def _hemmed_in(run: Run, row: int, start: float) -> str | None:
    """The body that was most often near enough, since `start`, to make this robot give way."""
    assert run.scenario
    robot = run.scenario.agents[row].robot
    tracks = run.bodies.tracks
    if not (robot and tracks) or row not in tracks.rows:
        return None
    centres = tracks.frames(np.linspace(start, run.times[-1], 20))[..., :-1]
    own = centres[:, tracks.rows == row]
    others = (np.linalg.norm(centres - own, axis=2) - run.radii[tracks.rows])[:, tracks.rows != row]
    room = np.hstack([others, run.workspace.clearances(own[:, 0])]) - run.radii[row]
    reach = run.reach_of(row)
    if not (near := room <= reach).any():
        return None
    column = int(np.where(near, reach - room, 0).sum(axis=0).argmax())
    robots = tracks.rows[tracks.rows != row]
    if column < len(robots):
        return f"agent {robots[column] + 1}"
    return run.workspace.name(column - len(robots))
