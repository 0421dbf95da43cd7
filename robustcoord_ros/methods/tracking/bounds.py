"""The small-gain argument: from peak gains to the steady bound, the tube and the inputs."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from robustcoord_ros.methods.tracking.integrals import PeriodIntegrals
from robustcoord_ros.methods.tracking.peak_gains import ROUNDING, ClosedLoop, PeakGains
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.machine import Box

CAUSES = (
    "sector", "additive", "sensor_noise", "sensor_step", "delay", "lag", "model_error",
    "clipping", "sampling", "load", "friction", "backlash", "gravity", "compensator",
)  # fmt: skip
_SWITCHING = ("sector", "delay", "lag")  # what a polytope covers within its own gains
_STEADY_ROUNDING = 1e-10  # of the terms of A N + B M, a hundred times what `is_steady` lets pass


@dataclass(frozen=True)
class Sources:
    """What drives the loop from outside. Each is a number, or has a column for each case."""

    bounded: Any = 0.0  # 1 to count the additive terms and the sensor's error
    loaded: Any = 0.0  # 1 to count the constant load too, which has no part in the steady peaks
    varying_input: Any = 0.0  # the steady input, on which a varying slope acts
    steady_input: Any = 0.0  # with the steady state, what the model's errors act on
    steady_state: Any = 0.0
    beyond_limits: Any = 0.0  # how far Mρ may be outside the input limits
    reference_step: Any = 0.0  # the largest change of each entry of ρ in a period
    start: Any = 0.0  # bounds on |x − Nρ| and then |Mρ − the input before| at the start
    load: Any = 0.0  # a further additive term, which the design tunes against
    known_input: Any = 0.0  # one more, which a known motion causes
    known_response: Any = 0.0  # and the bound on its effect on each row of the gains


class Peaks(NamedTuple):
    """Bounds on |y − ρ|, |x − Nρ| at the samples, |v − Mρ|, v's steps, and |x − Nρ| always."""

    output: Array
    state: Array
    command: Array
    command_step: Array
    state_between: Array


class Steady(NamedTuple):
    """A column for each reference: the bound on |y − ρ| by cause, and on the inputs at rest."""

    budget: dict[str, Array]
    holdable: Array  # whether the input at rest is inside the limits, for every true plant

    @property
    def output(self) -> Array:
        return np.sum(list(self.budget.values()), axis=0)


class _Rest(NamedTuple):
    """The true loop's equilibrium, with a column for each reference."""

    offset: Array  # of its output, by the errors of the model
    by_load: Array
    varying: Any  # its input, if a slope that varies acts on that
    room: Array  # from its input to the low limit, and to the high one


@dataclass(frozen=True, eq=False)
class SmallGain:
    """The peaks z obey z ≤ Λ z + sources. `clipping` says whether the input may be clipped.

    `switched` has the gains that a polytope proves. A design that will look for one expects the
    sector, the delay and the lag to cost only `share` of what the peaks say.
    """

    loop: ClosedLoop
    integrals: PeriodIntegrals
    gains: PeakGains
    clipping: bool
    switched: PeakGains | None = None
    share: float = 1.0

    @cached_property
    def _cuts(self) -> Array:
        (n, p), m = self.loop.gains.N.shape, len(self.loop.gains.M)
        return np.cumsum([p, n, m, m, n])

    def _split(self, z: Array) -> Peaks:
        ends = self._cuts.tolist()
        return Peaks(*(z[a:b] for a, b in zip([0, *ends], ends, strict=False)))

    def inputs(self, sources: Sources, cases: int) -> dict[str, Array]:
        """The peaks of what is added to the input, apart from the effect of the sector."""
        plant = self.loop.plant
        known, each = plant.assumptions, np.ones((len(self.loop.gains.M), cases))
        bounded = sources.bounded * each
        return {
            "additive": known.additive * bounded + sources.load,
            "load": known.load[:, None] * sources.loaded * each,
            "friction": known.friction * bounded,
            "gravity": known.gravity * bounded,
            "compensator": known.sector[1] * plant.compensation * bounded,
        }

    def _effects(
        self, z: Array, sources: Sources, gains: PeakGains | None = None
    ) -> tuple[dict[str, Array], Array]:
        """What each cause adds at the samples, and what y and then x gain between them."""
        known, plant = self.loop.plant.assumptions, self.loop.plant
        gains = gains or self.switched or self.gains
        peaks, ones = self._split(z), np.ones((1, z.shape[1]))
        start = sources.start * np.ones((gains.start.shape[1], 1)) * ones
        before_start = start[-len(peaks.command) :]
        u = peaks.command + sources.beyond_limits + before_start
        share = 0.0 if gains is self.switched else self.share
        sector = known.spread * (share * u + sources.varying_input)
        inputs = self.inputs(sources, z.shape[1])
        applied = known.sector[1] * u + known.spread * sources.varying_input + sum(inputs.values())
        applied = applied + sources.known_input
        model = known.error_A @ (peaks.state_between + sources.steady_state)
        model += known.error_B0 @ (applied + known.slope * sources.steady_input)
        step = sources.reference_step * ones
        at_samples = {name: gains.actuator @ peak for name, peak in inputs.items()} | {
            "sector": gains.actuator @ sector,
            "backlash": gains.sensor.sum(axis=1)[:, None] * known.backlash * sources.bounded * ones,
            "sensor_noise": gains.sensor @ known.noise[:, None] * sources.bounded * ones,
            "sensor_step": gains.sensor @ known.step[:, None] / 2 * sources.bounded * ones,
            "delay": gains.delay @ peaks.command_step * self.share,
            "lag": gains.lag @ peaks.command_step * self.share,
            "model_error": gains.model @ model,
            "clipping": gains.clipping @ u * self.clipping,
            "motion": gains.reference.sum(axis=1, keepdims=True) * step + gains.start @ start,
            "known_motion": sources.known_response * np.ones((len(gains.actuator), 1)) * ones,
        }
        # The input in force answers a reference that is, on average, this many steps old.
        age = 1 + (plant.latest + known.lag) / plant.period
        N = abs(self.loop.gains.N).sum(axis=1, keepdims=True)
        M = abs(self.loop.gains.M).sum(axis=1, keepdims=True)
        forcing = np.vstack([applied + known.slope * M * age * step, model])
        between = self.integrals.from_state @ peaks.state + self.integrals.from_forcing @ forcing
        p = len(peaks.output)
        at_samples["backlash"][:p] += known.backlash * sources.bounded
        between[:p] += step
        between[p:] += N * step
        return at_samples, between

    def _right_hand_side(self, z: Array, sources: Sources) -> Array:
        at_samples, between = self._effects(z, sources)
        p, state_end = self._cuts[:2]
        total: Any = sum(at_samples.values())
        total[:p] += between[:p]
        return np.vstack([total, total[p:state_end] + between[p:]])

    @cached_property
    def _feedback(self) -> Array:
        """Λ."""
        return self._right_hand_side(np.eye(self._cuts[-1]), Sources())

    @cached_property
    def loop_gain(self) -> float:
        """The spectral radius of Λ. The bounds hold if it is below 1."""
        return float(abs(np.linalg.eigvals(self._feedback)).max())

    @cached_property
    def _amplification(self) -> Array:
        inverse = np.linalg.inv(np.eye(self._cuts[-1]) - self._feedback)
        return np.maximum(inverse, 0) * (1 + ROUNDING)

    def holds(self) -> bool:
        """Whether the loop gain is proved to be below 1, and the true loop to have one rest."""
        return _contracts(self._feedback) and (
            not self.switched or _contracts(self._static[1][len(self.loop.gains.T) :])
        )

    def _solve(self, sources: Sources, cases: int) -> Array:
        driven = self._right_hand_side(np.zeros((self._cuts[-1], cases)), sources)
        return self._amplification @ driven

    def peaks(self, sources: Sources, cases: int = 1) -> Peaks:
        return self._split(self._solve(sources, cases))

    def _rest(self, references: Array, radius: float) -> _Rest:
        known, gains = self.loop.plant.assumptions, self.loop.gains
        sizes = abs(references) + radius
        terms = (abs(known.A) @ abs(gains.N) + abs(known.B) @ abs(gains.M)) @ sizes
        unsure = reach(gains.M, radius) + _STEADY_ROUNDING * abs(gains.M) @ sizes
        nominal = gains.M @ references
        x = abs(gains.N @ references) + reach(gains.N, radius)
        rounding = np.vstack([0 * nominal, _STEADY_ROUNDING * terms])
        offset, moved = self._at_rest(x, abs(nominal) + unsure, rounding)
        load = np.r_[known.load, known.error_B0 @ known.load][:, None]
        by_load, carried = self._at_rest(0 * x, 0 * nominal, load)
        moved = moved + carried
        if not gains.integral:
            offset = offset + abs(known.C @ gains.N - np.eye(len(sizes))) @ sizes
        whole = abs(nominal + known.input_origin[:, None]) + unsure + moved
        varying = 0.0 if known.time_invariant else whole
        limits = self.loop.plant.limits
        room = np.array([nominal - limits.low[:, None], limits.high[:, None] - nominal])
        return _Rest(offset, by_load, varying, room - unsure - moved)

    def moving(self, middle: Array, motion: Sources, commands: Box) -> Array:
        """How far y can be from the nominal loop's, which moves about the reference `middle`.

        `motion` has what that adds to the sources, and `commands` is the range of its v − M·middle.
        """
        offset, by_load, varying, room = self._rest(middle[:, None], 0.0)
        headroom = (room - np.array([-commands.low, commands.high])[..., None]).min(axis=0)
        sources = replace(motion, bounded=1.0, varying_input=motion.varying_input + varying)
        beyond = np.maximum(-headroom, 0) * self.clipping
        peaks = self.peaks(replace(sources, beyond_limits=beyond))
        if self.clipping and (peaks.command < headroom).all():
            peaks = replace(self, clipping=False).peaks(sources)
        return np.asarray(peaks.output + offset + by_load)[:, 0]

    def steady(self, references: Array, radius: float) -> Steady:
        """For references that come to rest within `radius` of these columns."""
        known = self.loop.plant.assumptions
        offset, by_load, varying, room = self._rest(references, radius)
        sources, headroom = Sources(bounded=1.0, varying_input=varying), room.min(axis=0)

        def bound(analysis: SmallGain) -> tuple[Array, Array]:
            z = analysis._solve(sources, references.shape[1])
            return analysis._by_cause(z, sources), self._split(z).command

        parts, command = bound(self)
        if self.clipping:  # where the inputs end inside their limits, clipping ends too
            free = bound(replace(self, clipping=False))[0]
            parts = np.where((command < headroom).all(axis=0), free, parts)
        budget = dict(zip(CAUSES, parts, strict=True))
        # A constant error remains without an integrator, or where the sensor does not see y.
        cause = "model_error" if known.error_A.any() or known.error_B0.any() else "sector"
        budget[cause] = budget[cause] + offset
        budget["load"] = budget["load"] + by_load
        window = known.dead_time[1] - known.dead_time[0]
        budget["dead_time"] = budget["delay"] * (
            window and window / (window + self.loop.plant.delay)
        )
        budget["delay"] = budget["delay"] - budget["dead_time"]
        return Steady(budget, (headroom >= 0).all(axis=0))

    def _by_cause(self, z: Array, sources: Sources) -> Array:
        """The bound on |y − ρ|, with a term for each of `CAUSES`."""

        def terms(gains: PeakGains) -> Array:
            at_samples, between = self._effects(z, sources, gains)
            effects = at_samples | {"sampling": between}
            return np.array([effects[name][: len(self.loop.gains.T)] for name in CAUSES])

        nominal = terms(self.gains)
        if not self.switched:
            return nominal
        # A polytope proves only the total. What it has beyond the other causes' nominal terms is
        # divided among those that switch, as their own nominal terms are.
        switching = nominal * np.isin(CAUSES, _SWITCHING)[:, None, None]
        others, total = nominal - switching, terms(self.switched).sum(axis=0)
        beyond = np.maximum(total - others.sum(axis=0), 0)
        found = others + switching * beyond / np.maximum(switching.sum(axis=0), 1e-300)
        return np.asarray(found * total / np.maximum(found.sum(axis=0), 1e-300))

    @cached_property
    def _static(self) -> tuple[Array, Array]:
        """|y|, |x| and |u| at rest: for a unit of forcing, and through the errors on (|x|, |u|)."""
        known = self.loop.plant.assumptions
        (n, m), spread = known.B0.shape, known.spread * known.time_invariant
        errors = np.block(
            [
                [np.zeros((m, n)), spread * np.eye(m)],
                [known.error_A, (known.slope + spread) * known.error_B0],
            ]
        )
        static = self.loop.static_gains(self.loop.plant.constant_forcing)
        return static, static @ errors

    def _at_rest(self, x: Array, u: Array, forcing: Array) -> tuple[Array, Array]:
        """How far the true equilibrium's y and u can be from the nominal one's.

        x and u are the sizes of the nominal one. `forcing` bounds what is added to φ, and to ẋ.
        """
        static, feedback = self._static
        n, p = self.loop.gains.N.shape
        forced = static @ forcing
        sizes = np.linalg.solve(np.eye(n + len(u)) - feedback[p:], np.vstack([x, u]) + forced[p:])
        deviation = feedback @ abs(sizes) + forced
        return deviation[:p], deviation[p + n :]


def _contracts(matrix: Array) -> bool:
    """Whether some positive w has matrix·w < w, which proves its spectral radius to be below 1."""
    radius = float(abs(np.linalg.eigvals(matrix)).max())
    if not radius < 1 - 100 * ROUNDING:
        return False
    # With this w, each entry has a slack in proportion to its size, whatever its unit.
    grown = matrix / ((1 + radius) / 2)
    w = np.linalg.solve(np.eye(len(grown)) - grown, np.ones(len(grown)))
    return bool((w > 0).all() and (matrix @ w < (1 - ROUNDING) * w).all())


def reach(matrix: Array, radius: float) -> Array:
    """The largest |matrix·y| in each row over ‖y‖ ≤ radius, as a column. Zero rows stay zero."""
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.where(norms > 0, radius, 0.0) * norms
