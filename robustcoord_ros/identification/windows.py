"""A record cut into windows, of which the last third can be kept apart from a fit."""

from __future__ import annotations

import math

import numpy as np

from robustcoord_ros.identification.response import Model, Simulator
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.record import Record

WINDOWS = 18  # enough for their scatter to give error bounds
FEWEST_SAMPLES = 10 * WINDOWS
_FITTED = 12  # of the windows, while the others are kept apart
_MOST_SAMPLES = 4000  # a longer record's readings are thinned, which bounds the time of a fit
_AFTER_BREAK = 3  # readings left out while an unknown input is still on its way
_SHORTEST_PIECE = 9  # a shorter one is mostly explained by its initial state


class Windows:
    """The usable readings. A piece is a stretch that is simulated from one initial state.

    That state is the one that suits the piece best. A piece begins after each break, and with
    `restart` in each window, so that an integrator's drift does not carry over. With `from_rest`,
    the first piece has no such choice: the machine had been resting, with no input.
    """

    def __init__(
        self, record: Record, restart: bool, from_rest: bool = False, keep_apart: bool = True
    ) -> None:
        self.record = record
        self.restart = restart
        self.from_rest = from_rest
        stride = math.ceil(len(record.time) / _MOST_SAMPLES)
        rows = np.arange(0, len(record.time), stride)
        self.simulator = Simulator(record, record.time[rows], from_rest)
        self.period = float(np.median(np.diff(record.time[rows])))
        window = np.arange(len(rows)) * WINDOWS // len(rows)
        unbroken = np.searchsorted(record.breaks, rows, side="right")
        piece = window + unbroken
        usable = ~np.isin(rows, np.add.outer(record.breaks, range(_AFTER_BREAK)))
        usable &= np.bincount(piece, usable)[piece] >= _SHORTEST_PIECE
        self._usable = usable
        self.window = window[usable]
        self.time = record.time[rows][usable]
        self.y = record.y[rows][usable]
        self.shift = np.zeros_like(self.y)  # of each reading, by the play of gears
        self.whitening = 0.0  # the share of each error that is taken from the next
        piece = (piece if restart else unbroken)[usable]
        _, self.starts, self._piece = np.unique(piece, return_index=True, return_inverse=True)
        self._age = self.time - self.time[self.starts][self._piece]
        self._free = (piece > 0) | (not from_rest)
        self.fitted = self.window < (_FITTED if keep_apart else WINDOWS)
        # A piece that runs on into the data kept apart has its state from the readings before.
        self._seen = self.fitted | (np.bincount(piece, self.fitted)[piece] < _SHORTEST_PIECE)
        self.duration = float(record.time[-1] - record.time[0])
        self.length = self.duration / WINDOWS
        self.span = float(np.ptp(record.y))
        self.input_size = float(abs(record.u).max())

    def respond(self, model: Model, v: Array) -> Array:
        return self.simulator.respond(model, v)[self._usable]

    def residual(self, model: Model) -> Array:
        output = self.simulator.output(model)[self._usable]
        return self.forced(model, self.y - self.shift - output)

    def forced(self, model: Model, series: Array) -> Array:
        """Each row of `series`, less whatever an initial state explains in each piece."""

        def product(unit: Array, values: Array) -> Array:
            sums = np.add.reduceat(self._seen * unit * values, self.starts, axis=-1)
            return sums[..., self._piece]

        def whitened(values: Array) -> Array:
            if not self.whitening:
                return values
            values = values - self.whitening * np.roll(values, 1, axis=-1)
            values[..., self.starts] = 0
            return values

        series = whitened(series)
        units: list[Array] = []
        responses = model.free_responses(self._age)
        if model.order == 1 and not self.restart:  # its lag may be a second slow pole
            responses.append(np.exp(-self._age / max(model.lag, self.period)))
        for response in responses:
            response = whitened(response * self._free)
            for unit in units:
                response = response - unit * product(unit, response)
            size = np.sqrt(product(response, response))
            units.append(response / np.maximum(size, np.finfo(float).tiny))
            series = series - units[-1] * product(units[-1], series)
        return series
