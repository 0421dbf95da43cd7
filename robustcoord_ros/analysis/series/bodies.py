"""Give a run its robots: where they were, how near they came, and what they touched."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.approach import Approach, Touch, closest_approach
from robustcoord_ros.analysis.series.causes import pose_jumps
from robustcoord_ros.analysis.series.jumps import first_jump, jump_suspect, until
from robustcoord_ros.analysis.series.poses import (
    Samples,
    drift_suspects,
    only_while_seen,
    poses_of,
    with_gaps,
)
from robustcoord_ros.analysis.series.run import Run
from robustcoord_ros.analysis.series.tracks import Tracks
from robustcoord_ros.bag.recording import Streams
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.robot import SIMULATORS


def add_simulated_bodies(run: Run, poses: Array | None) -> None:
    """`poses` is the trajectory's."""
    samples = {}
    if poses is not None:
        rows = np.flatnonzero(np.isfinite(poses[0]).all(axis=1)).tolist()
        samples = {row: (run.sample_times, poses[:, row]) for row in rows}
    _add(run, samples)
    if samples and len(run.sample_times) < len(run.times):
        step = wording.number(1000 * float(np.diff(run.sample_times).max()))
        run.warnings.append(
            f"The poses of this large run were kept only every {step} ms; the distances between "
            "the robots take them to move straight in between."
        )


def add_recorded_bodies(run: Run, streams: Streams) -> None:
    """Ground truth comes before the adapter's pose, and that counts only until it jumps."""
    samples = {}
    partial = {}  # ground truth of a part of the run
    jumped = {}  # the adapter's poses, with those after their jump
    for row in range(len(run.recorded)):
        robot = run.scenario.agents[row].robot if run.scenario else None
        if run.scenario and not robot:
            continue
        truth, seen = (
            poses_of(streams[kind].get(row + 1), run.x.shape[2])
            for kind in ("ground_truth", "pose")
        )
        if truth and seen and robot:
            run.suspects += drift_suspects(run, row, with_gaps(run, row, truth), seen)
        if truth and (row in run.bodies.ground_truth or not (robot and seen)):
            samples[row] = with_gaps(run, row, truth)
        elif seen:
            samples[row] = _with_parking(run, row, with_gaps(run, row, seen))
            if truth:
                partial[row] = only_while_seen(truth)
            if pose_jumps(run, row + 1):
                jumped[row] = samples[row]
    jumps = {row: first_jump(run, row, poses) for row, poses in jumped.items()}
    believed = samples | {row: until(jumped[row], time) for row, (time, _) in jumps.items()}
    _add(run, believed, _overlaps(run, believed | partial) if partial else [])
    apparent = _overlaps(run, samples) if jumps else []
    doubtful = {agent for touch in apparent for agent in touch.agents}
    run.suspects += [
        jump_suspect(run, row, *jump, row + 1 in doubtful) for row, jump in jumps.items()
    ]
    _note_odometry(run, set(partial))
    if samples and not run.scenario:
        run.warnings.append("Without the scenario the radii are not known, so overlaps go unseen.")


def _with_parking(run: Run, row: int, samples: Samples) -> Samples:
    """A robot that is declared to stand away from its last pose has got there unseen."""
    times, poses = samples
    for event in (each for each in run.events if (each.kind, each.agent) == ("park", row + 1)):
        place = int(np.searchsorted(times, event.time))
        ball = event.fields
        centre = [ball.x, ball.y, ball.z][: poses.shape[1] - 1]
        if place and np.linalg.norm(poses[place - 1, :-1] - centre) > ball.radius:
            rows = [[np.nan] * poses.shape[1], [*centre, poses[place - 1, -1]]]
            times = np.insert(times, place, [(times[place - 1] + event.time) / 2, event.time])
            poses = np.insert(poses, place, rows, axis=0)
    return times, poses


def _note_odometry(run: Run, partial: set[int]) -> None:
    """The ideal simulator's odometry is its true pose, and motion capture does not drift."""
    robots = {
        row + 1: agent.robot
        for row, agent in enumerate(run.agents)
        if agent.robot and row not in run.bodies.ground_truth
    }
    run.bodies.by_odometry = tuple(
        agent for agent, robot in robots.items() if not (robot.located or robot.simulated is True)
    )
    run.bodies.by_estimate = tuple(
        agent for agent, robot in robots.items() if robot.as_run.localiser or robot.as_run.on_tf
    )
    expected = [a for a, r in robots.items() if r.simulated in SIMULATORS or a - 1 in partial]
    if lacking := [agent for agent in expected if agent in run.bodies.by_odometry]:
        run.warnings.append(
            f"The bag lacks the ground truth of {wording.agents(lacking)}, or a part of it, so "
            "the judgement is by odometry."
        )


def _approach(run: Run, tracks: Tracks) -> Approach:
    return closest_approach(tracks, run.radii[tracks.rows], run.workspace, float(run.times[0]))


def _overlaps(run: Run, samples: dict[int, Samples]) -> list[Touch]:
    return list(_approach(run, Tracks(samples)).touches.values())


def _add(run: Run, samples: dict[int, Samples], known: Sequence[Touch] = ()) -> None:
    touches = [*known, *(Touch.reported(event) for event in run.events if event.kind == "contact")]
    bodies = run.bodies
    if samples:
        bodies.tracks = Tracks(samples)
        bodies.approach = _approach(run, bodies.tracks)
        touches += bodies.approach.touches.values()
    firsts = {touch.pair: touch for touch in sorted(touches, reverse=True)}
    bodies.touches = sorted(firsts.values())
    bodies.unseen = tuple(
        row + 1
        for row in np.flatnonzero(np.isfinite(run.radii)).tolist()
        if row not in samples or np.isnan(samples[row][1]).any()
    )
