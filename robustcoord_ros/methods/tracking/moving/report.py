"""Each agent's largest bound over a scenario's trajectories and steps, as `certify` shows it."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from robustcoord_ros.methods.tracking.moving.legs import Bound
from robustcoord_ros.methods.tracking.summary import agent_names

_MOST_LISTED = 6  # agents whose bounds are printed one by one


@dataclass(frozen=True)
class MovingReport:
    bounds: tuple[Bound, ...]
    far_starts: tuple[str, ...] = ()  # the steps that may begin outside their bounds

    @classmethod
    def of(cls, legs: Iterable[tuple[str, Sequence[Bound], float]]) -> MovingReport | None:
        """From the bounds of each leg that moves, after the words that name it.

        Last comes the `within` of the step before.
        """
        legs = list(legs)
        named = [
            [name + b if isinstance(b, str) else b for b in bounds] for name, bounds, _ in legs
        ]
        worst = tuple(map(_worst, zip(*named, strict=True)))
        least = min((b for b in worst if not isinstance(b, str)), default=math.inf)
        far = tuple(
            f"{name}an agent may start {arrived:g} from its goal, which is the `within` of the "
            "step before, and the bound holds only once it has caught up"
            for name, _, arrived in legs
            if arrived > least
        )
        return cls(worst, far) if named else None

    @property
    def epsilon(self) -> list[float | None]:
        return [None if isinstance(bound, str) else bound for bound in self.bounds]

    def lines(self) -> Iterator[tuple[str, str]]:
        count = len(self.bounds)
        proved = {i: bound for i, bound in enumerate(self.epsilon, 1) if bound is not None}
        if proved:
            worst = f"{max(proved.values()):.3g}"
            text = f"{agent_names(list(proved), count)} within {worst} of the moving goal"
            yield "while moving", f"{text}, once the start has died away"
        if 1 < len(proved) <= _MOST_LISTED:
            yield "", "; ".join(f"agent {i}: {bound:.3g}" for i, bound in proved.items())
        yield from (("", text) for text in self.far_starts[:_MOST_LISTED])
        reasons = defaultdict(list)
        for number, bound in enumerate(self.bounds, 1):
            if isinstance(bound, str):
                reasons[bound].append(number)
        for reason, numbers in reasons.items():
            yield "while moving", f"not proved for {agent_names(numbers, count)}: {reason}"


def _worst(bounds: Sequence[Bound]) -> Bound:
    return max(bounds, key=lambda bound: math.inf if isinstance(bound, str) else bound)
