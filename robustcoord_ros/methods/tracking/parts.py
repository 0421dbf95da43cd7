"""Which optimiser and trackers a scenario names, and whether a certificate is for those."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robustcoord_ros import plugins
from robustcoord_ros.errors import InputError, some
from robustcoord_ros.methods.tracking.optimisers.interface import FEATURES, Optimiser, features_of
from robustcoord_ros.methods.tracking.proof import LinearTracker
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.pid import PidGains, pid_terms
from robustcoord_ros.methods.tracking.trackers.unproved import UnprovedTracker
from robustcoord_ros.model.local_problem import LocalProblem
from robustcoord_ros.model.plugin import Plugin

AnyTracker = LinearTracker | GoToGoal | UnprovedTracker


@dataclass(frozen=True)
class UnprovedOptimiser:
    """What a certificate records of an `Optimiser`."""

    name: str
    handles: tuple[str, ...]

    @classmethod
    def of(cls, plugin: Plugin) -> UnprovedOptimiser:
        """One that a bag names is not imported. It has run already, so it refuses no problem."""
        if not plugins.may_import(plugin):
            return cls(plugin.label, tuple(FEATURES))
        handles = plugins.load(plugin, Optimiser).handles  # type: ignore[type-abstract]
        listed = isinstance(handles, (tuple, list, set, frozenset))
        if not listed or any(each not in tuple(FEATURES) for each in handles):
            raise InputError(
                f"{plugin.place}: {plugin.label}.handles must be a list of any of "
                f"{some([repr(each) for each in FEATURES])}, and is {handles!r:.60}"
            )
        return cls(plugin.label, tuple(each for each in FEATURES if each in handles))

    def problem_refusal(self, problem: LocalProblem) -> str | None:
        for feature in sorted(features_of(problem) - set(self.handles)):
            return (
                f"the optimiser {self.name} does not handle {FEATURES[feature]}; use `admm`, or "
                f"a class that has '{feature}' in its `handles`"
            )
        return None


def optimiser_refusal(recorded: UnprovedOptimiser | None, named: Plugin | None) -> str | None:
    return _refusal("optimiser", recorded.name if recorded else "admm", named, "admm")


def tracker_refusal(recorded: AnyTracker, named: Plugin | None) -> str | None:
    proved = "go_to_goal" if getattr(recorded, "model", None) else "lqg"
    name = recorded.name if isinstance(recorded, UnprovedTracker) else proved
    gains = getattr(recorded, "gains", None)
    if not isinstance(gains, PidGains):
        return _refusal("tracker", name, named, proved)
    if named and named.name == "pid":
        same = np.array_equal(pid_terms(named, len(gains.kp)), gains.numbers)
        return None if same else "the certificate is for other PID gains"
    return _refusal("tracker", "pid", named, proved)


def _refusal(part: str, recorded: str, named: Plugin | None, default: str) -> str | None:
    wanted = named.label if named else default
    if wanted == recorded:
        return None
    return f"the certificate is for the {part} {recorded}, not {wanted}"
