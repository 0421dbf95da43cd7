"""One designed tracker, and what is proved of it: docs/theory/tracking.md."""

from __future__ import annotations

from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from robustcoord_ros.methods.tracking import polytope, switched
from robustcoord_ros.methods.tracking import reference as reference_governor
from robustcoord_ros.methods.tracking.assumptions import Assumptions
from robustcoord_ros.methods.tracking.bounds import SmallGain
from robustcoord_ros.methods.tracking.integrals import PeriodIntegrals
from robustcoord_ros.methods.tracking.peak_gains import AnyGains, ClosedLoop
from robustcoord_ros.methods.tracking.polytope import Polytope
from robustcoord_ros.methods.tracking.reference import Governor, Motion, at_rate
from robustcoord_ros.methods.tracking.structure import effects_refusal, is_steady, scaling_refusal
from robustcoord_ros.methods.tracking.trackers.compensator import Compensator
from robustcoord_ros.methods.tracking.trackers.lqg import Gains
from robustcoord_ros.methods.tracking.trackers.pid import PidGains
from robustcoord_ros.methods.tracking.trackers.sampled import SampledPlant
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box, Machine
from robustcoord_ros.model.optimisation.optimum import rounded

# The bound is affine in the optimum's radius. If this one leaves it as it is, so does any other.
_ANYWHERE = 1e100
_REST_ERROR = 1e-7  # of the reference: what the rounding of the tracker's own gains may cost
Budget = dict[str, float]  # what each cause adds to an agent's ε


@dataclass(frozen=True, eq=False)
class LinearTracker:
    """`clipping` is true if the proof covers clipped inputs, and false if it excludes them."""

    assumptions: Assumptions
    period: float
    delay: float
    gains: AnyGains
    governor: Governor
    clipping: bool
    compensator: Compensator | None = None
    polytope: Polytope | None = None

    @cached_property
    def loop(self) -> ClosedLoop:
        most = self.compensator.limit if self.compensator else 0.0
        return ClosedLoop(SampledPlant(self.assumptions, self.period, self.delay, most), self.gains)

    @cached_property
    def analysis(self) -> SmallGain | None:
        return analyse(self.loop, self.clipping, self.polytope)

    @property
    def may_clip(self) -> bool:
        """A compensator gives way at a limit, so the input may touch one."""
        return self.clipping or bool(self.compensator and self.assumptions.input_limits.bounded)

    @property
    def resting_band(self) -> float:
        """How near the goal the reading is meant to rest: a step, or the compensator's band."""
        known = self.assumptions
        return self.compensator.band if self.compensator else float(np.linalg.norm(known.step))

    @property
    def resting_error(self) -> float | None:
        """The bound on the true error at any sample whose reading is within that band."""
        known = self.assumptions
        if not known.reads_output:
            return None
        return self.resting_band + float(np.linalg.norm(known.reading_error))

    @cached_property
    def motion(self) -> Motion | None:
        assert self.analysis
        return reference_governor.motion(self.analysis, self.governor.region, self.governor.start)

    @cached_property
    def tube(self) -> float | None:
        """The bound on ‖y − ρ‖ at all times; None if the reference may jump."""
        if self.motion is None or not np.isfinite(self.governor.rate):
            return None
        return float(np.linalg.norm(at_rate(self.motion.tube, self.governor.rate)))

    @cached_property
    def keeps_range(self) -> bool | None:
        """Whether the output is proved to stay inside its `range`; None if it has none."""
        span, region = self.assumptions.output_range, self.governor.region
        if not span.bounded:
            return None
        if self.motion is None or self.tube is None:
            return False
        p = len(span.low)
        headroom = reference_governor.headroom(Box(region.low[:p], region.high[:p]), span)
        return bool((at_rate(self.motion.tube, self.governor.rate) <= headroom).all())

    @cached_property
    def references(self) -> Box:
        """A box around those that the governor allows, measured from the operating point."""
        region, p = self.governor.region, self.gains.N.shape[1]
        if p > 1:
            return Box(region.low[:p], region.high[:p])
        rows = reference_governor.steady_rows(self.gains)[:, 0]
        ends = np.sort(np.array([region.low, region.high])[:, rows != 0] / rows[rows != 0], axis=0)
        return Box(ends[:1].max(axis=1), ends[1:].min(axis=1))

    def goal_refusal(self, goals: Array) -> str | None:
        """Why the reference cannot go to each of these rows."""
        origin = self.assumptions.output_origin
        for goal in goals[~self.governor.contains(self.gains, (goals - origin).T)][:1]:
            low, high = (rounded(end + origin) for end in astuple(self.references))
            span = f", from {low} to {high}" * (len(goal) == 1)
            return (
                f"{rounded(goal)} is outside the certified region of references{span}; to certify "
                "a wider one, set design.region"
            )
        return None

    @property
    def rate(self) -> float:
        """The fastest that each entry of the reference moves."""
        return self.governor.rate

    @cached_property
    def lead(self) -> tuple[float, float]:
        """t₁ and t₂ of the target r + t₁ṙ + t₂r̈, for a reference r that is known ahead."""
        first, second = self.loop.reference_moments
        h = self.period
        return -first * h, (first**2 - second) * h**2

    @property
    def decay_rate(self) -> float:
        """Of the nominal loop, in 1/s."""
        return self.loop.decay / self.period

    @property
    def numbers(self) -> list[Array]:
        """For the law's checksum."""
        return self.gains.numbers + (self.compensator.numbers if self.compensator else [])

    def machine_refusal(self, machine: Machine, *, actuator: bool) -> str | None:
        """Why this machine is not covered. A controller does not know its `actuator`."""
        if machine.base:
            return "the certificate is not for a robot at its full speed"
        return self.assumptions.refusal(Assumptions.of(machine), actuator=actuator)

    def proof_refusal(self) -> str | None:
        known = self.assumptions
        sizes = [known.noise, known.step, known.error_A, known.error_B0, self.governor.start]
        sizes.append(known.load)
        if not 0 < known.sector[0] <= known.sector[1] or min(np.min(size) for size in sizes) < 0:
            return "its sector is not a positive interval, or a bound is negative"
        limits = self.loop.plant.limits
        held = np.array([0 * known.input_origin, -known.input_origin])
        if (known.input_limits.clip(held) != held).any():
            return "its input limits exclude zero, or the input at the operating point"
        if reason := scaling_refusal(known, self.period) or effects_refusal(known):
            return reason
        if reason := self._form_refusal():
            return reason
        if not is_steady(known, self.gains.N, self.gains.M):
            return "its N and M are not a steady state"
        if not self.analysis:
            also = ", or its polytope proves no bound" if self.polytope else ""
            return f"its nominal loop is unstable, or too slow for its period{also}"
        if not self.loop.rest_error < _REST_ERROR:
            return "its gains are too far apart for it to rest at its reference"
        if not self.analysis.holds():
            return f"its loop gain is {self.analysis.loop_gain:.4g}, which is not below 1"
        if not (self.governor.rate > 0 and self.gains.smoothing < 1):
            return "its reference cannot move"
        if limits.bounded and not self.clipping:
            inputs = reference_governor.steady_inputs(self.gains, self.governor.region)
            headroom = reference_governor.headroom(inputs, limits)
            if not (
                self.motion and (at_rate(self.motion.command, self.governor.rate) <= headroom).all()
            ):
                return "its inputs are not proved to stay within their limits"
        return None

    def _form_refusal(self) -> str | None:
        """What the tracker's parts assume of the machine, and of each other."""
        known, gains = self.assumptions, self.gains
        if isinstance(gains, PidGains) and (reason := gains.refusal(known)):
            return reason
        one_axis = known.B0.shape[1] == len(known.C) == 1 and known.reads_output
        if self.compensator and not (one_axis and isinstance(gains, Gains)):
            return "its compensator needs an observer, one input, and a reading of the one output"
        if self.polytope and (self.clipping or not switched.is_small(self.loop)):
            return "its polytope needs a small loop with one input that is never clipped"
        return None

    def budgets(self, goals: Array, radius: float) -> list[Budget] | str:
        """For references that come to rest within `radius` of each column; or why there is none."""
        assert self.analysis
        goals = goals - self.assumptions.output_origin[:, None]
        if not self.governor.contains(self.gains, goals, radius).all():
            return "the optimum is not known to be inside the certified region of references"
        span = self.assumptions.output_range
        if (
            span.bounded
            and not ((goals.T - radius >= span.low) & (goals.T + radius <= span.high)).all()
        ):
            return "the optimum is not known to be inside `range`"
        steady = self.analysis.steady(goals, min(radius, _ANYWHERE))
        total = steady.output
        if radius > _ANYWHERE and not np.array_equal(total, self.analysis.steady(goals, 0).output):
            return "ε needs a bound on the optimum; add optimum_bound to the scenario"
        if not np.isfinite(total).all():
            return "its numbers are out of range"
        if self.clipping and not steady.holdable.all():
            return (
                "the input that holds the optimum is not known to be inside the input limit; move "
                "the optimum, or declare less plant.load and plant.error if you know them better"
            )
        # Each cause counts by its share along the whole bound, so the shares add up to its norm.
        direction = total / np.maximum(np.linalg.norm(total, axis=0), 1e-300)
        shares = np.array([(direction * part).sum(axis=0) for part in steady.budget.values()])
        return [dict(zip(steady.budget, column, strict=True)) for column in shares.T.tolist()]

    def reading_refusal(self, reading: Array) -> str | None:
        """Why this first reading shows a start from which the tube does not hold."""
        known, gains, start = self.assumptions, self.gains, self.governor.start
        if not np.isfinite(start).all():
            return None
        seen = reading - known.sensor_matrix @ known.origin
        reference, n = first_reference(known, gains) @ seen, len(known.A)
        where = f"its output starts at {np.round(reference + known.output_origin, 4).tolist()}"
        if not self.governor.contains(gains, reference[:, None]).all():
            return f"{where}, outside the certified region of references"
        allowed = abs(known.sensor_matrix) @ start[:n] + known.reading_error
        unexplained = abs(seen - known.sensor_matrix @ gains.N @ reference)
        if (unexplained > allowed + 1e-6 * abs(reading)).any():  # boards send single precision
            return f"{where}, but it is not at rest"
        if (abs(gains.M @ reference + known.input_origin) > start[n:]).any():
            return f"{where}, too far from x0 for an input that starts at zero"
        return None

    def start_refusal(self, starts: Array) -> str | None:
        """Why the tube does not hold from the true states in these columns, whatever the noise."""
        if not np.isfinite(self.governor.start).all():
            return None
        from_origin = starts - self.assumptions.origin[:, None]
        references, radius, sizes = start_of(self.assumptions, self.gains, from_origin)
        if not self.governor.contains(self.gains, references, radius).all():
            return "x0 is outside the certified region of references"
        if not (sizes <= self.governor.start).all():
            return "x0 is further from rest than the certified starts"
        return None


def analyse(loop: ClosedLoop, clipping: bool, vertices: Polytope | None) -> SmallGain | None:
    """None if the nominal loop is unstable or too slow to be summed, or if the polytope fails."""
    integrals = PeriodIntegrals.of(loop.plant, switched.PARTS if vertices else 1)
    if not (gains := loop.peak_gains(integrals)):
        return None
    if vertices is None:
        return SmallGain(loop, integrals, gains, clipping)
    worst = polytope.peak_gains(switched.SwitchedLoop.of(loop), vertices)
    return SmallGain(loop, integrals, gains, clipping, worst) if worst else None


def first_reference(assumptions: Assumptions, gains: AnyGains) -> Array:
    """Takes a reading to the output of the state at rest that explains it best."""
    return np.linalg.pinv(assumptions.sensor_matrix @ gains.N)


def start_of(assumptions: Assumptions, gains: AnyGains, x0: Array) -> tuple[Array, float, Array]:
    """For starts in columns: the first references, their uncertainty, and `Governor.start`."""
    reader, error = first_reference(assumptions, gains), assumptions.reading_error
    references = reader @ assumptions.sensor_matrix @ x0
    inputs = gains.M @ references + assumptions.input_origin[:, None]
    nominal = np.vstack([x0 - gains.N @ references, inputs])
    sizes = abs(nominal).max(axis=1) + abs(np.vstack([gains.N, gains.M]) @ reader) @ error
    return references, float(np.linalg.norm(abs(reader) @ error)), sizes
