"""The peaks of the nominal loop's signals: on a course, on a straight path, and behind a pose."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking.moving.course import TOO_LONG, Course, UnprovedError, sag
from robustcoord_ros.methods.tracking.moving.responses import Responses, convolved
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.reference import Stepper, steady_rows
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.mission.travel import progress

MOST_SAMPLES = 3e6  # of one series
_SAMPLES = 1.5e5  # that the phases may have together, unless the course needs more
_MOST_PHASES = 64  # of the samples, within a period
_PIECE_SAMPLES = 8  # at least, on each piece of a course
LEBESGUE = 1.4  # the most by which the knots' weights enlarge their errors
_GOVERNOR_ACTS = "the governor of a machine with several outputs would hold its reference back"


class Nominal(NamedTuple):
    """Bounds for every phase of the samples. q and v are measured from the operating point."""

    peaks: Array  # of `Signals`
    references: Box  # the range of q
    commands: Box  # and of v
    step: Array  # of q in a period
    miss: Array  # how far the goal is from the chords of q's samples
    switching: Array | float = math.inf  # what the signals of Lemma 3 add to the watched ones


def phases_of(course: Course, period: float, memory: int) -> Array:
    """(sample, phase, entry): the reference at evenly spaced phases, with its rest at each end."""
    count = math.ceil(course.seconds / period) + memory + 3
    phases = min(max(int(_SAMPLES / count), 1), _MOST_PHASES)
    phases = max(phases, math.ceil(_PIECE_SAMPLES * period / course.detail))
    if count * phases > MOST_SAMPLES:
        raise UnprovedError(TOO_LONG)
    seconds = (np.arange(count * phases) / phases - 3) * period
    return course.at(seconds).reshape(count, phases, -1)


def knot_responses(course: Course, period: float, phases: int, memory: int) -> tuple[Array, Array]:
    """(phase, sample): one knot's weight, and the number of the interval between knots."""
    count = math.ceil(course.knot_seconds / period) + memory + 3
    seconds = (np.arange(count) - 2 + np.arange(phases)[:, None] / phases) * period
    weights = course.knot_weight(seconds.ravel()).reshape(seconds.shape)
    return weights, (np.maximum(seconds, 0) // course.spacing).astype(int)


def summed_peaks(responses: Array, intervals: Array) -> Array:
    """Each knot is in another interval, so this bounds the response to any errors up to a unit."""
    peaks = np.zeros((intervals.max() + 1, *responses.shape[intervals.ndim :]))
    np.maximum.at(peaks, intervals, abs(responses))
    return np.asarray(peaks.sum(axis=0))


def on_course(tracker: LinearTracker, course: Course) -> Nominal:
    loop, h, M = Responses.of(tracker), tracker.period, tracker.gains.M
    envelope = loop.envelope
    memory = loop.memory + (0 if envelope is None else len(envelope))
    q = phases_of(course, h, memory) - tracker.assumptions.output_origin
    _, phases, p = q.shape
    # At any phase, and with any knots, q is an average of two of these series and a remainder.
    remainder = sag(q.reshape(-1, p))
    weights, intervals = knot_responses(course, h, min(phases, 8), loop.memory)
    by_knots = summed_peaks(loop.of_each_entry(weights).transpose(0, 2, 3, 1), intervals)
    unsure = loop.of_samples @ remainder + course.tolerance * by_knots.sum(axis=1)
    shift = remainder + LEBESGUE * course.tolerance

    targets = loop.targets(q.transpose(1, 0, 2))
    in_time = targets.transpose(1, 0, 2).reshape(-1, p)
    doubt = loop.split(unsure).governed + shift
    between_phases = abs(np.diff(in_time, axis=0)).max(axis=0)
    peaks, switching, commands = [], [], []
    for own, wanted in zip(q.transpose(1, 0, 2), targets, strict=True):
        governed, may_act = _governed(tracker, own[0], wanted, doubt, between_phases)
        signals = loop.along(own, governed)
        errors = np.broadcast_to(unsure, signals.shape)
        if may_act.any():
            sizes = np.outer(may_act, between_phases / 2 + 2 * doubt)
            errors = errors + abs(convolved(loop.of_error, sizes))
        peaks.append((abs(signals) + errors).max(axis=0))
        v, spread = loop.split(signals).command + own @ M.T, loop.split(errors).command
        commands += [(v - spread).min(axis=0), (v + spread).max(axis=0)]
        if envelope is not None:
            sizes = loop.split(abs(signals) + errors).switching
            at_rest = envelope.sum(axis=0) @ loop.split(unsure).switching
            moving = convolved(envelope, sizes - loop.split(unsure).switching)
            switching.append(abs(moving).max(axis=0) + at_rest)
    step = abs(np.diff(q, axis=0)).max(axis=(0, 1)) + 2 * shift
    bend = abs(np.diff(q, 2, axis=0)).max(axis=(0, 1)) / (4 - 2 / phases)
    return Nominal(
        np.max(peaks, axis=0),
        _around(q.reshape(-1, p), shift),
        _around(np.array(commands), abs(M) @ shift),
        step,
        course.miss + bend + shift,
        np.max(switching, axis=0) if switching else math.inf,
    )


def on_path(tracker: LinearTracker, ends: Box, speeds: Array, ramp: float, miss: float) -> Nominal:
    """For a straight path of any duration within `ends`, whose entries have at most these speeds.

    It is one start-up ramp less a later one, so its response is too.
    """
    loop, h = Responses.of(tracker), tracker.period
    count = math.ceil(ramp / h) + loop.memory + 4
    phases = min(max(int(_SAMPLES / count), 1), _MOST_PHASES // 4)
    seconds = (np.arange(count) - 2 + np.arange(phases)[:, None] / phases) * h
    duration = (count + 1) * h
    responses = loop.of_each_entry(duration * progress(seconds, duration, ramp))[:, :, :-1]
    bend = 1.5 / ramp * h**2 / 8  # of a ramp to unit speed, from the chord of a period
    spans = np.ptp(responses, axis=(0, 2)).T + 2 * loop.of_samples * bend / phases**2
    return _with_governor(tracker, spans @ speeds, ends, speeds * h, miss + speeds * bend)


def behind_pose(tracker: LinearTracker, places: Box, speed: float, age: float) -> Nominal:
    """With no feed-forward, for any q in `places` that is known only `age` seconds late."""
    loop = Responses.of(tracker)
    step = np.full(len(places.low), speed * tracker.period)
    if len(step) > 1 and speed * (age + tracker.period) > tracker.rate * tracker.period:
        raise UnprovedError(_GOVERNOR_ACTS)
    peaks = loop.of_steps @ step + loop.of_error.sum(axis=(0, 2)) * speed * age
    return _at_any_place(tracker, peaks, places, step, step / 2)


def _with_governor(
    tracker: LinearTracker, peaks: Array, places: Box, step: Array, miss: Array
) -> Nominal:
    """With one output, g is no further from q, or from its target, than the governor forces."""
    loop, region = Responses.of(tracker), tracker.governor.region
    signals, rows = loop.split(peaks), steady_rows(tracker.gains)
    reached = _image(rows, Box(places.low - signals.governed, places.high + signals.governed))
    beyond = np.maximum(np.maximum(region.low - reached.low, reached.high - region.high), 0)
    held = float((beyond / np.maximum(abs(rows).sum(axis=1), 1e-300)).max())
    held = min(held, float(signals.governed.max()))
    if (signals.governed_step > tracker.rate * tracker.period).any():
        held = 2 * float(signals.governed.max())
    if held and len(step) > 1:
        raise UnprovedError(_GOVERNOR_ACTS)
    return _at_any_place(tracker, peaks + held * loop.of_error.sum(axis=(0, 2)), places, step, miss)


def _at_any_place(
    tracker: LinearTracker, peaks: Array, places: Box, step: Array, miss: Array
) -> Nominal:
    held, moving = _image(tracker.gains.M, places), Responses.of(tracker).split(peaks).command
    return Nominal(peaks, places, Box(held.low - moving, held.high + moving), step, miss)


def _governed(
    tracker: LinearTracker, start: Array, targets: Array, doubt: Array, between_phases: Array
) -> tuple[Array, Array]:
    """The governor's points; and where it may act, at a neighbouring phase and with any knots."""
    stepper = Stepper(tracker.governor, tracker.gains, tracker.period)
    points = np.vstack([start, targets])
    one = np.ones((len(targets), 1))
    late = (stepper.slack(points[:-1], targets, one) < 0).any(axis=1)
    done = 0
    for k in np.flatnonzero(late).tolist() if len(start) == 1 else ():
        while done <= k < len(targets):
            points[k + 1] = stepper(points[k, None], targets[k, None])[0]
            done = k + 1
            k += bool(points[k + 1] != targets[k])  # noqa: PLW2901
    margin = stepper.sensitivity @ (between_phases + doubt)
    may_act = (stepper.slack(points[:-1], targets, one) < margin).any(axis=1)
    if may_act.any() and len(start) > 1:
        raise UnprovedError(_GOVERNOR_ACTS)
    return points[1:], may_act


def _around(values: Array, margin: Array) -> Box:
    return Box(values.min(axis=0) - margin, values.max(axis=0) + margin)


def _image(matrix: Array, box: Box) -> Box:
    rising, falling = np.maximum(matrix, 0), np.minimum(matrix, 0)
    return Box(rising @ box.low + falling @ box.high, rising @ box.high + falling @ box.low)
