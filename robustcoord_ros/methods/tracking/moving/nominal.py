"""The peaks of the nominal loop's signals: on a course, and on a straight path."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking.moving.course import TOO_LONG, Course, UnprovedError, sag
from robustcoord_ros.methods.tracking.moving.responses import Responses, convolved
from robustcoord_ros.methods.tracking.peak_gains import ROUNDING
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.reference import Stepper, steady_rows
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box
from robustcoord_ros.model.mission.travel import progress

RAMP_PEAK = 1.5  # of the acceleration on the ramp of a path, over its mean
_MOST_SAMPLES = 3e6  # of one series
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
    if count * phases > _MOST_SAMPLES:
        raise UnprovedError(TOO_LONG)
    seconds = (np.arange(count * phases) / phases - 3) * period
    return course.at(seconds).reshape(count, phases, -1)


def off_chords(q: Array) -> Array:
    """How far the samples are from the chords over a period, at any of their phases.

    Second differences do not show that, if q swings about once in a period.
    """
    count, phases, p = q.shape
    if phases > _MOST_PHASES:  # q is the chords at one phase, plus its distance from those
        shares = np.arange(phases)[:, None] / phases
        gaps = q[:-1] - q[:-1, :1] - shares * np.diff(q[:, :1], axis=0)
        corners = abs(np.diff(q[:, 0], 2, axis=0)).max(axis=0)
        return np.asarray(corners / 4 + 2 * abs(gaps).max(axis=(0, 1)))
    series = q.reshape(-1, p)
    length = (count - 1) * phases
    before, moves = series[:length], series[phases:] - series[:length]
    gaps_at = (series[j : j + length] - before - j / phases * moves for j in range(phases))
    return np.asarray(np.max([abs(each).max(axis=0) for each in gaps_at], axis=0))


def knot_responses(course: Course, period: float, memory: int) -> tuple[Array, Array]:
    """(phase, sample): one knot's weight, and the number of the interval between knots."""
    count = math.ceil(course.knot_seconds / period) + memory + 3
    phases = min(math.ceil(_SAMPLES / count), _MOST_PHASES // 4)
    seconds = (np.arange(count) - 2 + np.arange(phases)[:, None] / phases) * period
    weights = course.knot_weight(seconds.ravel()).reshape(seconds.shape)
    return weights, (np.maximum(seconds, 0) // course.spacing).astype(int)


def summed_peaks(responses: Array, intervals: Array) -> Array:
    """Each knot is in another interval, so this bounds the response to any errors up to a unit."""
    peaks = np.zeros((intervals.max() + 1, *responses.shape[intervals.ndim :]))
    np.maximum.at(peaks, intervals, abs(responses))
    return np.asarray(peaks.sum(axis=0))


def on_course(tracker: LinearTracker, course: Course) -> Nominal:
    """At any phase, q is an average of its samples at two known phases, and a remainder."""
    loop, h, M = Responses.of(tracker), tracker.period, tracker.gains.M
    q = phases_of(course, h, loop.memory) - tracker.assumptions.output_origin
    _, phases, p = q.shape
    after = slice(int(course.start / h), None)  # begins three samples before the start's end
    remainder = sag(q[after].reshape(-1, p))
    shift = remainder + LEBESGUE * course.tolerance
    weights, intervals = knot_responses(course, h, loop.memory)
    of_knot = abs(loop.of_each_entry(weights)).sum(axis=1) * course.tolerance
    of_remainder = loop.of_samples @ remainder
    unsure = summed_peaks(of_knot, intervals) + of_remainder
    unsure_switching = summed_peaks(loop.switching(of_knot), intervals)
    unsure_switching += loop.lasting_switching(of_remainder)

    targets = loop.targets(q.transpose(1, 0, 2))
    doubt = loop.split(unsure).governed + shift
    in_time = targets.transpose(1, 0, 2)[after].reshape(-1, p)
    between_phases = abs(np.diff(in_time, axis=0)).max(axis=0)
    peaks, switching, commands = [], [], []
    for own, wanted in zip(q.transpose(1, 0, 2), targets, strict=True):
        governed, may_act = _governed(tracker, own[0], wanted, doubt, between_phases)
        signals = loop.along(own, governed)
        errors = 0 * signals
        if may_act.any():
            errors = abs(
                convolved(loop.of_error, np.outer(may_act, between_phases / 2 + 2 * doubt))
            )
        sizes = abs(signals) + errors
        peaks.append(sizes[after].max(axis=0))
        switching.append(loop.switching(sizes)[after].max(axis=0))
        v, spread = loop.split(signals).command + own @ M.T, loop.split(errors).command
        commands += [(v - spread)[after].min(axis=0), (v + spread)[after].max(axis=0)]
    bend = abs(np.diff(q[after], 2, axis=0)).max(axis=(0, 1)) / (4 - 2 / phases)
    bend = np.maximum(bend, off_chords(q[after]))
    return Nominal(
        np.max(peaks, axis=0) + unsure,
        _around(q.reshape(-1, p), shift),
        _around(np.array(commands), loop.split(unsure).command + abs(M) @ shift),
        abs(np.diff(q[after], axis=0)).max(axis=(0, 1)) + 2 * shift,
        course.miss + bend + shift,
        math.inf if loop.envelope is None else np.max(switching, axis=0) + unsure_switching,
    )


def on_path(tracker: LinearTracker, ends: Box, speeds: Array, ramp: float, miss: float) -> Nominal:
    """For a straight path of any duration within `ends`, whose entries have at most these speeds.

    It is one start-up ramp less a later one, so its response is too.
    """
    h = tracker.period
    if speeds.max() > tracker.rate * (1 + ROUNDING):  # its lag would grow with the duration
        raise UnprovedError("the path may be faster than the governor's rate")
    peaks = _ramp_spans(tracker, ramp) @ speeds
    bend = RAMP_PEAK * speeds / ramp * h**2 / 8
    return _with_governor(tracker, peaks, ends, speeds * h, miss + bend)


@lru_cache(maxsize=64)
def _ramp_spans(tracker: LinearTracker, ramp: float) -> Array:
    """(signal, entry): from the least to the most of the response to a ramp up to unit speed."""
    loop, h = Responses.of(tracker), tracker.period
    count = math.ceil(ramp / h) + loop.memory + 4
    phases = min(max(int(_SAMPLES / count), 1), _MOST_PHASES // 4)
    seconds = (np.arange(count) - 2 + np.arange(phases)[:, None] / phases) * h
    duration = (count + 1) * h
    responses = loop.of_each_entry(duration * progress(seconds, duration, ramp))[:, :, :-1]
    remainder = RAMP_PEAK / ramp * (h / phases) ** 2 / 8
    return np.asarray(np.ptp(responses, axis=(0, 2)).T + 2 * loop.of_samples * remainder)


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
    peaks = peaks + held * loop.of_error.sum(axis=(0, 2))
    inputs, moving = _image(tracker.gains.M, places), loop.split(peaks).command
    return Nominal(peaks, places, Box(inputs.low - moving, inputs.high + moving), step, miss)


def _governed(
    tracker: LinearTracker, start: Array, targets: Array, doubt: Array, between_phases: Array
) -> tuple[Array, Array]:
    """The governor's points; and where it may act, at a neighbouring phase and with any knots."""
    stepper = Stepper(tracker.governor, tracker.gains, tracker.period)
    points = np.vstack([start, targets])
    one = np.ones((len(targets), 1))
    late = (stepper.slack(points[:-1], targets, one) < 0).any(axis=1)
    k = -1
    for first in np.flatnonzero(late).tolist() if len(start) == 1 else ():
        if first <= k:
            continue
        for k in range(first, len(targets)):  # until it has caught up
            points[k + 1] = stepper(points[k, None], targets[k, None])[0]
            if points[k + 1, 0] == targets[k, 0]:
                break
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
