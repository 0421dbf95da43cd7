"""A robot's gain: the highest that its proof allows without a much larger bound."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robustcoord_ros.methods.tracking.trackers.centred_drive import CentredDrive
from robustcoord_ros.methods.tracking.trackers.forward_only import ForwardOnly
from robustcoord_ros.methods.tracking.trackers.go_to_goal import GoToGoal
from robustcoord_ros.methods.tracking.trackers.robot_model import LOOK_AHEAD_REMEDY, RobotModel

_LOOP_GAIN = 0.95  # the most that is used
_LEAST_REGION = 0.05  # metres: a robot that stays this near its goal is to be proved to settle
_LARGER_BOUND = 1.2  # times the least ε, which a faster robot may have
_SLOWER = 0.5  # of the highest gain, which is worth giving up for a proof from any distance


def design_go_to_goal(model: RobotModel, period: float, delay: float) -> GoToGoal | None:
    if model.centred:
        drive = CentredDrive.of(model, period, delay)
        return None if drive.proof_refusal() else drive
    if not model.base.reverse:
        return ForwardOnly.of(model, period, delay)
    shares = np.geomspace(1e-3, 1, 300)
    braking = model.base.accelerations(model.channels)[0] / model.base.max_speed
    fastest = min(1 / (model.sector[1] * (model.lag + delay + 2 * period)), braking)
    found = []
    for gain in (fastest * np.geomspace(0.02, 1, 80)).tolist():
        go_to_goal = GoToGoal(model, period, delay, gain, 0.0)
        commands = max(model.free_speed(gain), 0) * shares
        proved = commands[go_to_goal.next_bound(commands) <= _LOOP_GAIN * commands].tolist()
        # Under a gain that varies, a proof from any distance may fail where the next one holds.
        for capture in reversed(proved[-2:]):
            widest = replace(go_to_goal, capture=capture)
            if gain * widest.varying_bound < capture:
                found.append((widest, proved[0] / gain))
                break
    if not found:
        return None
    if model.additive or model.point_error:
        least = min(bound for _, bound in found)
        found = [(each, bound) for each, bound in found if bound <= _LARGER_BOUND * least]
    roomy = [each for each, bound in found if each.arrives_within >= max(_LEAST_REGION, 2 * bound)]
    best = roomy[-1] if roomy else max((each for each, _ in found), key=lambda f: f.arrives_within)
    anywhere = [each for each in roomy if math.isinf(each.arrives_within)]
    return anywhere[-1] if anywhere and anywhere[-1].gain >= _SLOWER * best.gain else best


def go_to_goal_refusal(model: RobotModel, period: float, delay: float) -> str:
    """Why `design_go_to_goal` gives nothing, and what would pass."""
    remedy = _remedy(model, period, delay)
    if not model.centred:
        return f"no tracker was found at a period of {period:g} s{remedy}"
    remedy = remedy or f". Declare a more precise robot, or {LOOK_AHEAD_REMEDY}"
    return f"{CentredDrive.of(model, period, delay).proof_refusal()}{remedy}"


def _remedy(model: RobotModel, period: float, delay: float) -> str:
    """How a refusal's sentence ends. Each change is tried."""
    longer = replace(model.base, look_ahead=3 * model.base.look_ahead)
    changes = {
        f"lengthen robot.look_ahead to {longer.look_ahead:g} m": replace(model, base=longer),
        "make the actuator's additive term 3 times smaller": replace(
            model, additive=model.additive / 3
        ),
        "make the sensor's error 3 times smaller": replace(model, noise=model.noise / 3),
        f"shorten plant.lag to {model.lag / 3:.2g} s": replace(model, lag=model.lag / 3),
    }
    if model.base.heading_error:
        truer = replace(model.base, heading_error=model.base.heading_error / 3)
        changes["make robot.heading_error 3 times smaller"] = replace(model, base=truer)
    if model.base.timeout:
        prompter = replace(model.base, timeout=model.base.timeout / 3)
        changes[f"shorten robot.timeout to {prompter.timeout:.2g} s"] = replace(
            model, base=prompter
        )
    if model.base.overshoot:
        middle, third = sum(model.sector) / 2, (model.sector[1] - model.sector[0]) / 6
        narrower = replace(model, sector=(middle - third, middle + third))
        changes["make plant.sector 3 times narrower"] = narrower
    passing = (
        advice for advice, other in changes.items() if design_go_to_goal(other, period, delay)
    )
    return next((f". To pass, {advice}" for advice in passing), "")
