"""Only a fleet that is measurably still approaching is told to run for longer."""

from dataclasses import replace

import numpy as np
import pytest
from support.bags import healthy

from robustcoord_ros.analysis.pipeline import assess
from robustcoord_ros.analysis.verdict.trend import find_trend

OPTIMUM = np.array([-0.5, 0.5])


def judged(distance, duration):
    """Agent 2 is `distance(t)` from the optimum, and the others are there."""
    scenario, certificate, trajectory, _ = healthy()
    rows = trajectory.times <= duration
    names = "times", "sample_times", "v", "commanded", "applied", "present"
    cut = {name: getattr(trajectory, name)[rows] for name in names}
    error = abs(distance(cut["times"]))
    x = np.tile(OPTIMUM, (len(error), 3, 1))
    x[:, 1, 0] += error
    return assess(replace(trajectory, error=error, x=x, **cut), scenario, certificate)


def noise(times):
    return np.random.default_rng(0).normal(0, 0.01, len(times))


@pytest.mark.parametrize(
    "distance",
    [lambda t: 1 + 0 * t, lambda t: 1 + noise(t), lambda t: 1 + np.exp(-2 * t)],
    ids=["never_moved", "noisy", "stuck_on_the_way"],
)
def test_a_fleet_that_stands_outside_its_bound_has_failed(distance):
    result = judged(distance, 10)
    assert (result.verdict, result.exit_status) == ("stalled", 1)
    assert result.reason.startswith("Agent 2 made no progress from 5 s to 10 s")


@pytest.mark.parametrize(
    "distance",
    [
        lambda t: 1 - 0.002 * t,
        lambda t: 1 - 0.02 * t + noise(t),
        lambda t: np.exp(-0.05 * t) * np.cos(3 * t),
        lambda t: np.minimum(1, 5.5 - 0.5 * t),
    ],
    ids=["slowly", "noisily", "swinging", "only_just_begun"],
)
def test_a_fleet_that_approaches_is_told_to_run_for_longer(distance):
    result = judged(distance, 10)
    assert (result.verdict, result.exit_status) == ("not_settled", 0)
    assert result.reason.endswith("run it for longer.")


@pytest.mark.parametrize("distance", [lambda t: 1 + 0 * t, lambda t: 1 + 0.1 * t])
def test_a_run_that_is_too_short_to_tell_says_so(distance):
    result = judged(distance, 2)
    assert (result.verdict, result.exit_status) == ("not_settled", 0)
    assert "too little time" in result.reason and "longer" not in result.reason


def test_a_swing_that_never_shrinks_has_failed_once_the_decay_is_due():
    def swinging(t):
        return 1 + 0.5 * np.cos(2 * np.pi * t)

    assert judged(swinging, 5).exit_status == 0
    result = judged(swinging, 30)
    assert find_trend(result.run, result.bounds).name == "stalled" and result.exit_status == 1


@pytest.mark.slow
def test_a_healthy_run_fails_at_no_length():
    for duration in np.arange(0.1, 14, 0.3):
        assert judged(lambda t: healthy()[2].error[: len(t)], duration).exit_status == 0
