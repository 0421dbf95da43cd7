"""A certified loop with one input and one output, and an adversary for it.

It reads a tracker's entries in a certificate's file, follows docs/theory/tracking.md, and shares no
code with the product. Everything is measured from the operating point. Each array has a row for
each of several attacks, which run at once.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm


def held(A, B, seconds):
    """What the state and a constant input give after so many seconds."""
    n, m = B.shape
    return np.hsplit(expm(seconds * np.block([[A, B], [np.zeros((m, n + m))]]))[:n], [n])


def ends(box):
    low = [-math.inf if each is None else each for each in box["low"]]
    return np.array([low, [math.inf if each is None else each for each in box["high"]]])


class Tracker:
    """Its state is (the estimate or the last reading, the commands in flight, the integrator)."""

    def __init__(self, entries):
        self.known = known = {key: np.array(each) for key, each in entries["assumptions"].items()}
        self.gains = gains = {key: np.array(each) for key, each in entries["gains"].items()}
        self.period = h = entries["period"]
        self.window = known["dead_time"] + [0, entries["delay"]]
        self.compensation = entries["compensator"]["limit"] if entries["compensator"] else 0.0
        self.input_limits = ends(entries["assumptions"]["input_limits"])[:, 0]
        self.limits = self.input_limits + np.array([-1, 1]) * self.compensation
        self.N, self.M = gains["N"][:, 0], gains["M"].item()
        self.smoothing = float(gains.get("smoothing", 0))
        self.in_flight = math.ceil(self.window.mean() / h)

        B = known["sector"].mean() * known["B0"]
        self._flow, whole = held(known["A"], B, h)
        newer = held(known["A"], B, self.in_flight * h - self.window.mean())[1]
        self._drive = np.hstack([whole, newer, whole - newer])

        # A step is linear: these are its matrices, from (state, reading, reference, u − v).
        order, readings = len(self.rest(0, 0)), len(known["sensor_matrix"])
        step = self._pid if "kp" in gains else self._lqg
        units = (np.split(each, [order, -2, -1]) for each in np.eye(order + readings + 2))
        self.matrix = np.array([step(s, m, *rho, *excess) for s, m, rho, excess in units])

    def rest(self, reference, sent):
        if "kp" not in self.gains:
            return np.r_[self.N * reference, [sent] * self.in_flight, 0]
        ki = self.gains["ki"].item()
        return np.r_[reference, [sent] * self.in_flight, ki and -self.M * reference / ki]

    def _lqg(self, state, reading, reference, excess):
        """The next state, and then the command before clipping."""
        gains, S, C = self.gains, self.known["sensor_matrix"], self.known["C"]
        x, sent, integral = np.split(state, [len(self.N), -1])
        x = x + gains["L"] @ (reading - S @ x)
        y = gains["T"] @ reading + (C - gains["T"] @ S) @ x
        departure = np.r_[x - self.N * reference, sent - self.M * reference, integral]
        v = self.M * reference - gains["K"][0] @ departure
        integral = integral + self.period * (y - reference) - gains["W"][0] * excess
        sent = np.r_[v + excess, sent]
        acting = np.r_[0, sent[-2:]] if self.in_flight else np.r_[sent, 0, 0]
        x = self._flow @ x + self._drive @ acting
        return np.r_[x, sent[:-1], gains["integral"] * integral, v]

    def _pid(self, state, reading, reference, excess):
        kp, ki, kd = (self.gains[name].item() for name in ("kp", "ki", "kd"))
        h, y, integral = self.period, reading.item(), state[-1]
        v = -kp * (y - reference) - ki * integral - kd * (y - state[0]) / h
        if ki:
            integral += h * (y - reference) - h * np.sign(ki) / max(abs(kp), h * abs(ki)) * excess
        else:
            v += self.M * reference
        return np.r_[y, np.r_[v + excess, state[1:-1]][:-1], integral, v]


@dataclass
class Run:
    errors: np.ndarray  # (attack, period, tick): Cx − ρ at the end of each tick
    commands: np.ndarray  # (attack, period): before clipping
    references: np.ndarray
    slopes: np.ndarray  # (attack, tick of the run)
    in_force: np.ndarray  # the number of the command that acts in each tick; −1 before the first


@dataclass
class Pull:
    """What each cause adds to the aim, for a unit."""

    actuator: np.ndarray  # (attack, tick of the run): before the lag
    force: np.ndarray  # after it
    sensor: np.ndarray  # (attack, period, reading)
    governor: np.ndarray  # (attack, period): for a step of the governor's point
    start: np.ndarray  # (attack, state)


class Adversary:
    """Each attack has its own true plant, and seeks the worst of all that may vary in time.

    A run gives the commands. The adjoint of that run says which way each cause should push, and the
    next run pushes that way. With a `goal` the reference rests there; without, it is chosen too.
    """

    def __init__(self, entries, periods, attacks=8, goal=None, seed=0, ticks=4):
        self.tracker = tracker = Tracker(entries)
        self._known, self._periods, self._goal = tracker.known, periods, goal
        self._rng, self._each, h = np.random.default_rng(seed), np.arange(attacks), tracker.period
        cuts = np.unique(np.round([*np.arange(ticks) / ticks, *(tracker.window / h % 1)], 12) % 1)
        self._ticks = len(cuts)
        instants = np.add.outer(np.arange(tracker.window[1] // h + 2), cuts).ravel()
        self._first, self._last = abs(instants - tracker.window[:, None] / h).argmin(axis=1)
        lengths = h * np.diff([*cuts, 1])
        self._flows = np.array([self._true_period(lengths) for _ in self._each])
        self._load = self._known["load"] * self._corner(attacks)
        self._kink = self._known["sector"][self._rng.integers(2, size=(2, attacks, 1))]

        governor, known = entries["governor"], self._known
        self._step = (governor["rate"] or 0) * h
        self._start = np.array(governor["start"], float)
        rows = np.r_[1, tracker.N, tracker.M]
        region = np.sort(ends(governor["region"])[:, rows != 0] / rows[rows != 0], axis=0)
        self.region = region[0].max(), region[1].min()
        self.sensor_error = known["noise"] + known["step"] / 2 + known["backlash"]
        self.force = known["friction"] + known["gravity"]

    def _corner(self, shape):
        """Mostly an end of [−1, 1]."""
        return np.clip(self._rng.uniform(-6, 6, shape), -1, 1)

    def _true_period(self, lengths):
        """(x, the lag's state) after each tick, from those and each tick's two inputs."""
        known, n, ticks = self._known, len(self._known["A"]), len(lengths)
        B = known["B0"] + known["error_B0"] * self._corner((n, 1))
        A, inputs = np.zeros((n + 1, n + 1)), np.zeros((n + 1, 2))
        A[:n, :n], inputs[:n, 1:] = known["A"] + known["error_A"] * self._corner((n, n)), B
        if lag := known["lag"] * np.clip(self._rng.uniform(-0.5, 3), 0, 1):
            A[:n, n:], A[n, n], inputs[n, 0] = B, -1 / lag, 1 / lag
        else:
            inputs[:n, :1] = B
        state, found = np.eye(n + 1, n + 1 + 2 * ticks), []
        for tick, length in enumerate(lengths):
            flow, drive = held(A, inputs, length)
            state = flow @ state
            state[:, [n + 1 + tick, n + 1 + ticks + tick]] += drive
            found.append(state)
        return found

    def _first_references(self):
        """As far out as the certificate lets a machine start."""
        if self._goal is not None:
            return np.full(len(self._each), self._goal)
        (low, high), M = np.clip(self.region, -1e3, 1e3), self.tracker.M
        if M:
            span = np.sort((np.array([-1, 1]) * self._start[-1] - self._known["input_origin"]) / M)
            low, high = max(low, span[0]), min(high, span[1])
        return np.where(self._each // 2 % 2, low, high)

    def _actuator(self, u, pull):
        """φ and its slope. One that does not vary in time has a kink near the input at rest."""
        if self._known["time_invariant"]:
            kink = self.tracker.M * (self._goal or 0)
            slopes = np.where(u > kink, *self._kink)
            return slopes * (u - kink) + np.where(kink < 0, *self._kink) * kink, slopes
        held = self._known["input_origin"].item()
        slopes = np.where(pull * (u + held) > 0, *self._known["sector"][::-1])
        return slopes * (u + held) - np.mean(self._known["sector"]) * held, slopes

    def _next_point(self, point, pull, k):
        """Of the governor."""
        if self._goal is not None:
            return point
        return np.clip(point + self._step * np.sign(pull.governor[:, k]), *self.region)

    def run(self, pull):
        tracker, known, ticks, count = self.tracker, self._known, self._ticks, len(self._each)
        n, S, moving = len(tracker.N), known["sensor_matrix"], self._goal is None
        reference = point = self._first_references()
        before = -known["input_origin"].item() if moving else tracker.M * self._goal
        state = np.array([tracker.rest(each, before) for each in reference])
        x = np.outer(reference, tracker.N) + (
            self._start[:n] * np.sign(pull.start) if moving else 0
        )
        sent = np.full((count, 1), before)
        plant = np.c_[x, self._actuator(sent, pull.actuator[:, :1])[0]]

        noise, push = self.sensor_error * np.sign(pull.sensor), np.sign(pull.actuator)
        force = self.force * np.sign(pull.force) + self._load[:, None]
        acting, in_force = np.full(push.shape, before), np.full(push.shape, -1)
        later = pull.actuator[:, ::-1].cumsum(axis=1)[:, ::-1]
        width, slopes = self._last - self._first + 1, np.zeros(push.shape)
        # A command acts from some tick of its window, and at most until the next one's window ends.
        places, records = np.arange(width + ticks - 1), []
        for k in range(self._periods):
            if k:
                point = self._next_point(point, pull, k)
                reference = point + tracker.smoothing * (reference - point)
            seen = np.column_stack([state, plant[:, :n] @ S.T + noise[:, k], reference])
            result = seen @ tracker.matrix[:-1]
            v = result[:, -1:]
            u = v.clip(*tracker.limits)
            state = result[:, :-1] + (u - v) * tracker.matrix[-1, :-1]

            at = k * ticks + self._first
            wanted = later[:, at + width // 2, None] - later[:, at + width // 2 + ticks, None]
            new = (u + tracker.compensation * np.sign(wanted)).clip(*tracker.input_limits)
            arrived = places >= ((new - sent) * later[:, at : at + width]).argmax(axis=1)[:, None]
            np.copyto(acting[:, at : at + len(places)], new, where=arrived)
            np.copyto(in_force[:, at : at + len(places)], k, where=arrived)
            sent, now = new, slice(k * ticks, (k + 1) * ticks)

            output, slopes[:, now] = self._actuator(acting[:, now], pull.actuator[:, now])
            causes = np.hstack([plant, output + known["additive"] * push[:, now], force[:, now]])
            states = np.einsum("atij,aj->ati", self._flows, causes)
            plant = states[:, -1]
            records.append(
                (states[..., :n] @ known["C"][0] - reference[:, None], v[:, 0], reference)
            )
        found = (np.stack(each, axis=1) for each in zip(*records, strict=True))
        return Run(*found, slopes, in_force)

    def _no_pull(self, fill=np.zeros):
        count, (readings, n) = len(self._each), self._known["sensor_matrix"].shape
        ticks = (self._periods + 2) * self._ticks + self._last
        shapes = [(ticks,), (ticks,), (self._periods, readings), (self._periods,), (n,)]
        return Pull(*(fill((count, *shape)) for shape in shapes))

    def adjoint(self, run, on_errors, on_commands, on_references):
        """For an aim with these weights, while the slopes and the instants stay as in the run."""
        tracker, ticks, pull = self.tracker, self._ticks, self._no_pull()
        S, C, n = self._known["sensor_matrix"], self._known["C"][0], len(tracker.N)
        order, rows = tracker.matrix.shape[1] - 1, self._each[:, None]
        plant, state = np.zeros((len(rows), n + 1)), np.zeros((len(rows), order))
        on_sent = np.zeros((len(rows), self._periods + 1))
        outputs = np.einsum("i,atij->atj", C, self._flows[:, :, :n])
        clipped = run.commands != run.commands.clip(*tracker.limits)
        reference = point = np.zeros(len(rows))
        for k in reversed(range(self._periods)):
            now = slice(k * ticks, (k + 1) * ticks)
            causes = np.einsum("ai,aij->aj", plant, self._flows[:, -1])
            causes += np.einsum("at,atj->aj", on_errors[:, k], outputs)
            plant = causes[:, : n + 1]
            pull.actuator[:, now], pull.force[:, now] = (
                causes[:, n + 1 : -ticks],
                causes[:, -ticks:],
            )
            on_acting = pull.actuator[:, now] * run.slopes[:, now]
            np.add.at(on_sent, (rows, run.in_force[:, now]), on_acting)
            v = np.where(clipped[:, k], -state @ tracker.matrix[-1, :-1], on_sent[:, k])
            seen = np.column_stack([state, v + on_commands[:, k]]) @ tracker.matrix[:-1].T
            state, pull.sensor[:, k] = seen[:, :order], seen[:, order:-1]
            plant[:, :n] += pull.sensor[:, k] @ S
            reference = tracker.smoothing * reference + seen[:, -1] + on_references[:, k]
            pull.governor[:, k] = point = point + (1 - tracker.smoothing) * reference
        pull.start = plant[:, :n]
        return pull

    def attack(self, aim, rounds=5):
        """Yields each run. `aim` is "error", "command" (less Mρ), "input" or "output".

        Every other attack pushes down. While the reference moves, some aim at the start.
        """
        sign, periods = 1 - 2 * (self._each % 2), np.full(len(self._each), self._periods - 1)
        if self._goal is None:
            periods[4::3] = self._periods ** self._rng.uniform(0, 0.8, len(periods[4::3]))
        ticks = self._rng.integers(self._ticks, size=len(sign))
        errors = np.zeros((len(sign), self._periods, self._ticks))
        commands = np.zeros(errors.shape[:2])
        if aim in ("error", "output"):
            errors[self._each, periods, ticks] = sign
        else:
            commands[self._each, periods] = sign
        references = {"error": -errors.sum(axis=2), "command": -self.tracker.M * commands}
        run = self.run(self._no_pull(self._rng.standard_normal))
        for _ in range(rounds):
            pull = self.adjoint(run, errors, commands, references.get(aim, 0 * commands))
            yield (run := self.run(pull))

    def worst_error(self, rounds=5):
        """Of the true output. At a goal only the last tenth counts, when the start has died."""
        since = 0 if self._goal is None else -self._periods // 10
        found = max(abs(run.errors[:, since:]).max() for run in self.attack("error", rounds))
        return found + self._known["backlash"]
