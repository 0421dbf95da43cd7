"""Did it work, and if not, why? docs/guide/analysis.md states these rules for the user."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robustcoord_ros.analysis import wording
from robustcoord_ros.analysis.series.causes import frame_doubts
from robustcoord_ros.analysis.series.frozen import frozen_doubts
from robustcoord_ros.analysis.series.intervals import covered
from robustcoord_ros.analysis.series.membership import parked_at
from robustcoord_ros.analysis.series.run import BRIEF, Breach, Run
from robustcoord_ros.analysis.series.solvability import late_multipliers
from robustcoord_ros.analysis.verdict.blame import ONE_DELAY, before_the_guard, first_cause
from robustcoord_ros.analysis.verdict.bounds import Bounds, agent_bounds, agent_distances
from robustcoord_ros.analysis.verdict.collisions import explains_touch, touch_clause
from robustcoord_ros.analysis.verdict.headings import heading_errors, worst_heading
from robustcoord_ros.analysis.verdict.keeping_up import left_behind
from robustcoord_ros.analysis.verdict.moving import Overrun
from robustcoord_ros.analysis.verdict.progress import arrival
from robustcoord_ros.analysis.verdict.routed import ArrivedRun, Progress, follows_optimiser
from robustcoord_ros.analysis.verdict.steps import StepResult
from robustcoord_ros.analysis.verdict.trend import dead_time, find_trend, stall_clause, standstill
from robustcoord_ros.analysis.verdict.useless import Useless, useless_remark
from robustcoord_ros.analysis.wording import agents_where, number, seconds
from robustcoord_ros.errors import some
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.safety.sector import ROUNDING

# After a disturbance the proof gives error ≤ ε + c·exp(−rate·t), but c depends on controller states
# that a bag does not hold. c is taken to be at most this many times the largest error before.
ALLOWANCE = 100.0
_PLANNING = 1e-3  # the least relative motion of the multipliers, for each relative error


class Verdict(NamedTuple):
    name: str
    reason: str
    failed: bool


def steady_error(run: Run) -> float | None:
    """The peak over `run.steady`; infinite if the run diverged, None if it is not known."""
    peak = math.inf if run.diverged else float(run.error[run.steady].max())
    return None if math.isnan(peak) else peak


def judge(run: Run, bounds: Bounds, useless: list[Useless], steps: list[StepResult]) -> Verdict:
    verdict = _judge(run, bounds) if run.conditions.to_end else _cut_short(run, bounds)
    if not verdict.failed and (behind := left_behind(run, bounds.moving)):
        leader = ", and that the leader keeps to its `speed` and to where the fleet can go"
        check = "check that nothing holds or slows a machine" + leader * _follows_topic(run)
        verdict = Verdict("stalled", _sentence(f"{behind}: {check}"), True)
    verdict = _with_steps(run, verdict, steps)
    if parked := parked_at(run.events, run.span[1]):
        were = "were" if len(parked) > 1 else "was"
        note = f"{wording.agents(parked)} {were} declared parked, so only the others had to arrive"
        verdict = verdict._replace(reason=f"{verdict.reason} {_sentence(note)}")
    if useless and not verdict.failed and (bounds.excess[run.steady] <= 0).all():
        verdict = verdict._replace(reason=verdict.reason + useless_remark(useless))
    if parts := run.unproved_parts:
        verdict = verdict._replace(reason=f"{verdict.reason} {_what_is_proved(run, parts)}")
    if run.bodies.by_odometry:
        note = (
            f" For {wording.agents(run.bodies.by_odometry)} the judgement is by odometry, which "
            "shows neither a wrong start nor drift."
        )
        verdict = verdict._replace(reason=verdict.reason + note)
    if run.bodies.by_estimate:
        note = (
            f" For {wording.agents(run.bodies.by_estimate)} the judgement is by the poses from a "
            "localiser or from tf, and a localiser's estimate is not the true pose."
        )
        verdict = verdict._replace(reason=verdict.reason + note)
    measured = run.sensor_error.any(axis=1) & run.epochs[-1].present
    if not measured.any() or run.refusal:
        return verdict
    most = float(np.linalg.norm(run.sensor_error[measured]))
    play = " and backlash" * any(agent.plant.backlash > 0 for agent in run.agents)
    allowance = (
        f" The true output of {agents_where(measured)} is not known, so this allows for the "
        f"declared sensor error{play}: the true error may differ from the measured by up to "
        f"{number(most)}."
    )
    return verdict._replace(reason=verdict.reason + allowance)


def _follows_topic(run: Run) -> bool:
    last = run.epochs[-1]
    return bool(last.leg and last.leg.follows_topic and not last.held)


def _with_steps(run: Run, verdict: Verdict, steps: list[StepResult]) -> Verdict:
    """A verdict that fails the run already is the more serious, or is the cause."""
    cut = not run.conditions.to_end
    faults = [step.fault for step in steps if step.fault and (step.outcome == "failed" or not cut)]
    if faults:
        fault = _sentence(faults[0] + f" (and {len(faults) - 1} more)" * (len(faults) > 1))
        if verdict.failed:
            return verdict._replace(reason=f"{verdict.reason} {fault}")
        if serious := [breach for breach in run.breaches if not breach.minor]:
            fault += f" Also, {first_cause(run, serious)}."
        timely = all(step.outcome != "failed" for step in steps)
        if timely and (progress := Progress(run)).under_way:
            fault += f" At the end {progress.state()}; run it for longer."
        return Verdict("step_failed", fault, True)
    if not steps:
        return verdict
    done = [step for step in steps if step.done]
    count = f" The fleet did {len(done):,} of {len(steps):,} {wording.plural('step', steps)}"
    unchecked = sum(step.error is None for step in done)
    count += f", {unchecked:,} of them only by its own word" * bool(unchecked)
    given_up = sum(step.outcome in ("cancelled", "not begun") and not step.fault for step in steps)
    if given_up and any(step.outcome == "cancelled" for step in steps):
        count += f", and {given_up:,} {'were' if given_up > 1 else 'was'} cancelled or replaced"
    if any(step.outcome == "unknown" for step in steps) and not verdict.failed:
        reason = f"The bag does not show how every step went. {verdict.reason}{count}."
        return Verdict("unknown", reason, False)
    return verdict._replace(reason=f"{verdict.reason}{count}.")


def _what_is_proved(run: Run, parts: list[str]) -> str:
    assert run.certificate
    claims = "; ".join(run.certificate.remaining_claims)
    remaining = f"Still proved: {claims}." if claims else "No other claim remains."
    return f"Nothing is proved of {some(parts)}. {remaining}"


def _cut_short(run: Run, bounds: Bounds) -> Verdict:
    """No pass. A fault stays the verdict if the rest of the run could not have undone it."""
    last = run.span[1]
    cut = (
        f"The recording was cut short at {seconds(last)}, before any word from the supervisor that "
        "the run had ended: the supervisor or the recorder was stopped or killed, or the disk was "
        "full."
    )
    verdict = _judge(run, bounds)
    lasting = any(
        breach.assumption in ("guard", "halt") or (not breach.minor and breach.end >= last)
        for breach in run.breaches
    )
    if verdict.failed and (lasting or run.bodies.touches or verdict.name != "assumption_broken"):
        return verdict._replace(reason=f"{verdict.reason} {cut}")
    steady = steady_error(run)
    seen = "" if steady is None else f" Up to the cut, the steady error is {number(steady)}."
    return Verdict("unknown", f"{cut} What the fleet did next is not known.{seen}", True)


def _judge(run: Run, bounds: Bounds) -> Verdict:
    steady = steady_error(run)
    observed = "the run diverged" if run.diverged else f"the steady error is {number(steady)}"
    stopped = _guard_or_halt(run)
    if run.refusal:
        touched = f"{touch_clause(run)}; " if run.bodies.touches else ""
        reason = f"Not certified: {run.refusal.rstrip('.')}; {touched}{stopped or observed}."
        return Verdict("uncertified", reason, True)
    if run.bodies.touches:
        return _collision(run, stopped)
    if stopped:
        return Verdict("assumption_broken", _sentence(stopped), True)
    wrong_model = any(breach.assumption == "model" for breach in run.breaches)
    if not wrong_model and (broken := _above_envelope(run, bounds)):
        return Verdict("violated", broken, True)
    if bounds.moving and bounds.moving.overrun:
        return _overrun(run, bounds.moving.overrun)
    if stranded := _stranded(run):
        return Verdict("stalled", _sentence(stranded), True)

    window = run.steady
    known = steady is not None and not np.isnan(bounds.target[window]).any()
    inside = known and not run.diverged and (bounds.excess[window] <= 0).all()
    if not inside and (moved := _optimum_out_of_reach(run)):
        return Verdict("assumption_broken", _sentence(f"{moved}; {observed}"), True)
    if standing := _standing(run):
        state = _against(run, bounds, "inside" if inside else "outside") if known else observed
        only_minor = all(breach.minor for breach in standing)
        settling = only_minor and known and not inside and _settling(run, bounds)
        if settling:
            state += ", but the fleet may still be settling"
        elif only_minor and known and not inside and (stall := _stall(run, bounds)):
            state += f"; {stall}"
        elif not known and (still := standstill(run, bounds)):
            return Verdict("assumption_broken", _blame(run, standing, still), True)
        harmless = only_minor and (inside or settling or not known)
        return Verdict("assumption_broken", _blame(run, standing, state), not harmless)
    if not known and (still := standstill(run, bounds)):
        return Verdict("stalled", _sentence(still), True)
    if not known:
        return Verdict("unknown", _why_unknown(run, steady), False)
    if not inside:
        return _outside(run, bounds)
    return _inside(run, bounds)


def _stranded(run: Run) -> str | None:
    """The fleet stood still on a trajectory, of which it could prove no more without an agent."""
    for event in (event for event in run.events if event.kind == "plan_late"):
        if (absent := ~run.present(np.array([event.time]))[0]).any():
            return (
                f"the fleet ceased to follow its trajectories at {seconds(event.time)}, since it "
                f"cannot plan them without {agents_where(absent)}"
            )
    return None


def _overrun(run: Run, overrun: Overrun) -> Verdict:
    """No other breach can explain it, since the bound is not applied during or soon after one."""
    clause = str(overrun)
    if causes := [breach for breach in run.breaches if breach.assumption in ("model", "sensor")]:
        return Verdict("assumption_broken", _blame(run, causes, clause), True)
    if not run.conditions.complete:
        return Verdict("unknown", _sentence(f"{clause}, but this bag cannot show why"), True)
    if _may_wait_for_room(run, overrun.agent):
        why = "a robot waits while lost messages keep it from agreeing its room with the others"
        reason = f"{clause}; {why}, and the run cannot show whether that was the cause"
        return Verdict("unknown", _sentence(reason), True)
    reason = f"{clause}, and no broken assumption shows; check the plant model and the sensors"
    return Verdict("violated", _sentence(reason), True)


def _may_wait_for_room(run: Run, agent: int) -> bool:
    """With no message, the plane between two robots stays, however far apart they are."""
    simulated = run.mode == "simulation" and run.scenario and run.scenario.faults.loss
    avoids = np.isfinite(run.radii)
    return bool((simulated or run.network.lost) and avoids[agent - 1] and avoids.sum() > 1)


def _collision(run: Run, stopped: str | None) -> Verdict:
    causes = [breach for breach in run.breaches if explains_touch(run, breach)]
    cause = first_cause(run, causes) if causes else None
    why = f". Before that, {cause}" if cause else ", and no broken assumption explains it"
    if stopped and not (cause and cause.assumption == "guard"):
        why += f". Also, {stopped}"
    name = "assumption_broken" if cause else "violated"
    return Verdict(name, _sentence(touch_clause(run) + why), True)


def _guard_or_halt(run: Run) -> str | None:
    """A guard's stop, and a machine that did not halt. Each fails a run, whenever it was."""
    trips = [breach for breach in run.breaches if breach.assumption == "guard"]
    halts = [str(breach) for breach in run.breaches if breach.assumption == "halt"]
    clauses = [halts[0] + f" (and {len(halts) - 1:,} more)" * (len(halts) > 1)] if halts else []
    if trips:
        cause = before_the_guard(run, trips[0])
        clauses.insert(0, str(trips[0]) + (f". Before that, {cause}" if cause else ""))
    return ". Also, ".join(clauses) or None


def _optimum_out_of_reach(run: Run) -> str | None:
    """A fault that took an agent away comes first, so this yields to it."""
    last = run.epochs[-1]
    lost = any(breach.assumption == "lost" for breach in run.breaches)
    if lost or not run.certificate or last.aim is None:
        return None
    reason = run.certificate.optimum_refusal(last.aim)
    where = f"at {seconds(last.start)} the optimum moved to {wording.vector(last.optimum)}"
    if _follows_topic(run):
        where = f"the leader's pose ended at {wording.vector(last.optimum)}"
    return reason and f"{where}, and {reason}"


def _inside(run: Run, bounds: Bounds) -> Verdict:
    """What was recorded is inside the bound. That is a pass only if it shows the real outputs."""
    state = _against(run, bounds, "inside")
    present = run.epochs[-1].present
    if not run.recorded[present].all():
        reason = f"The bag lacks {agents_where(~run.recorded)}; for the others {state}."
        return Verdict("unknown", reason, False)
    if doubts := frame_doubts(run) + frozen_doubts(run, bounds.target[-1]):
        reason = f"{some(doubts)}, so the true output is not known; as measured since, {state}"
        return Verdict("unknown", _sentence(reason), False)
    if run.bodies.unseen:
        gap = f"the pose of {wording.agents(run.bodies.unseen)} is not known throughout"
        return Verdict(
            "unknown", _sentence(f"{gap}, so a collision could go unseen; {state}"), False
        )
    if (estimated := run.estimated & present).any():
        why = f"The bag holds no measurement of the output of {agents_where(estimated)}"
        why = why if run.scenario else "Without --scenario it is not known what the sensors measure"
        return Verdict("unknown", f"{why}; by the controllers' own estimates, {state}.", False)
    if isinstance(run, ArrivedRun):
        state += f", since the robots arrived at {seconds(run.arrived)}"
    if not present.all():
        state += f", for the fleet without {agents_where(~present)}"
    if earlier := [breach for breach in run.breaches if not breach.minor]:
        state += f"; earlier, {first_cause(run, earlier)}"
    return Verdict("converged" if run.unproved_parts else "inside_bound", _sentence(state), False)


def _above_envelope(run: Run, bounds: Bounds) -> str | None:
    """Until its first disturbance, an ideal run from x0 must stay under the proved envelope."""
    if not run.conditions.ideal:
        return None
    calm = min([*run.disturbances, *(breach.start for breach in run.breaches)], default=math.inf)
    limit = bounds.envelope * (1 + ROUNDING) + (bounds.target - bounds.epsilon) + 1e-12
    above = np.flatnonzero((run.least_error > limit) & (run.times < calm - run.period / 2))
    if not len(above):
        return None
    step = above[0]
    return (
        f"The error was {number(run.error[step])} at {seconds(run.times[step])}, above the proved "
        f"envelope of {number(bounds.envelope[step])}, and no broken assumption explains it."
    )


def _standing(run: Run) -> list[Breach]:
    """The breaches that void the bound in the last fifth. Minor ones do if they hardly let up."""
    first, end = run.span
    start = float(run.times[run.times >= first + 0.8 * (end - first) - 1e-6 * run.period][0])
    late = [breach for breach in run.breaches if breach.end > start or breach.start >= start]
    minor = [(breach.start, breach.end) for breach in late if breach.minor]
    length = end - start
    if covered(minor, start, end) > min(max(0.9 * length, ONE_DELAY), 0.99 * length):
        return late
    return [breach for breach in late if not breach.minor]


def _outside(run: Run, bounds: Bounds) -> Verdict:
    """The error is outside the bound, and no assumption is broken in the last fifth."""
    state = "the run diverged" if run.diverged else _against(run, bounds, "outside")
    serious = [breach for breach in run.breaches if not breach.minor]
    progress = Progress(run)
    promised = not (serious or run.diverged or run.unproved_parts)
    if promised and (missed := _missed_place(run, progress)):
        return missed
    if run.unproved_parts and (progress.under_way or _under_way(run, bounds)):
        return _unsettled(run, bounds, state)
    if run.unproved_parts:  # no decay is known, so no error can be put down to one
        earlier = f"; earlier, {first_cause(run, serious)}" if serious else ""
        return Verdict("not_converged", _sentence(state + earlier), True)
    minor = [breach for breach in run.breaches if breach.minor]
    if not _overdue(run, bounds, serious):
        if recent := [b for b in serious if _threw_off(run, bounds, b)]:
            return Verdict("assumption_broken", _blame(run, recent, state), True)
        return _unsettled(run, bounds, state)
    if rows := progress.without_route:  # so nothing was promised of them
        who = wording.agents(row + 1 for row in rows)
        return Verdict(
            "stalled", _sentence(f"{who} had no route: {progress.note(rows)}; {state}"), True
        )
    if minor and not _overdue(run, bounds, run.breaches):
        return Verdict("assumption_broken", _blame(run, minor, state), True)
    late = f"{state}, long after the certified decay should have brought it in"
    if not run.conditions.complete:
        return Verdict("unknown", _sentence(f"{late}, but this bag cannot show why"), True)
    reason = f"{late}, and no broken assumption shows; check the plant model and the sensors"
    return Verdict("violated", _sentence(reason), True)


def _missed_place(run: Run, progress: Progress) -> Verdict | None:
    """At the end of its route, a robot turns no more, and only a holonomic one gets nearer."""
    own = agent_bounds(run)
    if own is None or not (rows := progress.resting):
        return None
    resting = np.isin(np.arange(len(own)), rows)
    proved = np.array([bool(agent.robot and not agent.robot.holonomic) for agent in run.agents])
    errors = np.where(resting & proved, agent_distances(run, True)[-1], 0.0)
    check = "and no broken assumption shows; check the plant model and the sensors"
    if (errors > own).any():
        row = int(np.nanargmax(errors - own))
        missed = f"agent {row + 1} came to rest {number(errors[row])} from its place"
        reason = f"{missed}, outside its bound {number(own[row])}, {check}"
        return Verdict("violated", _sentence(reason), True)
    turns = heading_errors(run, run.times[-1:], run.headings_at(run.times[-1:]))
    if not (wrong := worst_heading(run, np.where(resting, turns, np.nan))):
        return None
    if proved[wrong.agent - 1]:
        return Verdict("violated", _sentence(f"at rest, {wrong}, {check}"), True)
    flies = run.x.shape[2] > 2
    check = "the fleet turns no drone" if flies else "check that its driver obeys a turn rate"
    return Verdict("stalled", _sentence(f"at rest, {wrong}; {check}"), True)


def _under_way(run: Run, bounds: Bounds) -> bool:
    """Whether a mission left the fleet no last fifth at rest, and it is not known to be astray."""
    if not run.goals or run.diverged:
        return False
    last = run.epochs[-1]
    changed = max(last.start if last.step else -math.inf, run.moved_until(run.times[-1:])[0])
    done = last.step and last.step.ended and last.step.ended.kind == "step_done"
    arrived = bool(done or bounds.excess[-1] <= 0)
    return bool(run.goals.moving[-1] or (changed >= run.times[run.steady][0] and arrived))


def _unsettled(run: Run, bounds: Bounds, state: str) -> Verdict:
    """The certified decay allows for the error. What the fleet was doing at the end decides."""
    if stop := _final_stop(run):
        return Verdict("assumption_broken", _sentence(f"{stop}; {state}"), True)
    if following := _following(run, bounds, state):
        if still := standstill(run, bounds):
            return Verdict("stalled", _sentence(f"{still}; {state}"), True)
        return Verdict("not_settled", _sentence(following), False)
    if (progress := Progress(run)).under_way:
        reason = f"{state}, but at the end {progress.state()}; run it for longer"
        return Verdict("not_settled", _sentence(reason), False)
    if stall := _stall(run, bounds):
        return Verdict("stalled", _sentence(f"{stall}; {state}"), True)
    changes = [*run.disturbances, *run.moved_until(run.times[-1:]).tolist()]
    since = max([t for t in changes if t > run.times[0] + 3], default=None)
    when = "its start" if since is None else f"the change at {seconds(since)}"
    if find_trend(run, bounds).name == "approaching":
        reason = f"{state}, but the fleet may still be settling from {when}; run it for longer"
    else:
        reason = (
            f"{state}, and was not falling at the end; too little time has passed since {when} to "
            "tell whether the fleet will settle"
        )
    return Verdict("not_settled", _sentence(reason), False)


def _stall(run: Run, bounds: Bounds) -> str | None:
    trend = find_trend(run, bounds)
    if trend.name != "stalled":
        return None
    progress = Progress(run)
    note = progress.note(progress.without_route)
    return stall_clause(run, bounds, trend.since) + f"; no route was found, since {note}" * bool(
        note
    )


def _final_stop(run: Run) -> Breach | None:
    """A stop that lasted to the end, however briefly, unless it came with the shutdown."""
    last = run.span[1]
    stops = (b for b in run.breaches if b.assumption == "running" and not b.agents)
    return next((b for b in stops if b.end >= last > b.start + BRIEF / 4), None)


def _following(run: Run, bounds: Bounds, state: str) -> str | None:
    """If the problem kept changing in the last fifth, a longer run would not settle either."""
    if run.goals and bounds.moving and run.goals.moving[-1]:
        if np.isnan(bounds.moving.bounds[-1]).any():
            return f"{state}, but the goals kept moving, and no bound on the lag is proved"
        return f"{state}, but the goals kept moving, and the agents may still be catching up"
    if sum(epoch.changed and epoch.start >= run.times[run.steady][0] for epoch in run.epochs) < 2:
        return None
    return f"{state}, but the optimum kept moving, and no bound on the lag behind it is proved"


def _settling(run: Run, bounds: Bounds) -> bool:
    """The error is below its earlier peak, has not stalled, and the certified decay allows it."""
    falling = run.error[run.steady].max() < np.nanmax(run.error) or Progress(run).under_way
    if not falling or run.unproved_parts or _overdue(run, bounds, []) or _final_stop(run):
        return False
    return not _stall(run, bounds)


def _overdue(run: Run, bounds: Bounds, breaches: list[Breach]) -> bool:
    """Whether no transient after a disturbance, or one of these breaches, can explain the error."""
    if run.diverged:
        return True
    assert run.certificate
    rate = run.certificate.envelope_rate(run.conditions.delayed)
    slower = 1.0
    if run.certificate.waits_for_links:  # then each round waits for its messages
        if _still_planning(run, bounds):
            return False
        waits = (float(np.percentile(trace.values, 90)) for trace in run.network.delays)
        slower = 1 + max(waits, default=0.0) / run.period
        rate = rate / slower
    ends = [breach.end for breach in breaches]
    starts: Array = np.unique([run.times[0], *run.disturbances, *ends])
    progress = Progress(run)
    if progress.under_way:
        return False
    steps = np.flatnonzero(run.steady & (run.times >= progress.finished_at))
    times = run.times[steps]
    since = starts[np.searchsorted(starts, times + run.period / 2, side="right") - 1]
    since = np.maximum(since, run.moved_until(times))
    # The decay begins once the reference has arrived, and the robots are past each other.
    since = np.maximum(since + slower * _travel(run, since), arrival(run)) + dead_time(run)
    peaks = np.fmax.accumulate(run.error)
    seen = peaks[np.minimum(np.searchsorted(run.times, since + 1 / rate), steps)]
    proved = run.certificate.envelope(0.0, delayed=run.conditions.delayed) or 0.0
    size = ALLOWANCE * np.fmax(seen, proved)
    transient = size * np.exp(-rate * np.maximum(times - since, 0))
    return bool((bounds.excess[steps] > transient).any())


def _travel(run: Run, starts: Array) -> Array:
    """The seconds that the references need from each start. The certificate's own estimate is for
    the scenario's first goal, and a step may lead much farther."""
    certificate = run.certificate
    assert certificate
    least = np.full(len(starts), certificate.travel_time())
    if not run.goals or not run.epochs[-1].step:
        return least
    # A step's goal is in force from the first sample after it began.
    rows = np.searchsorted(run.sample_times, starts + run.period / 2)
    rows, places = np.unique(np.minimum(rows, len(run.sample_times) - 1), return_inverse=True)
    seconds = [certificate.time_to_cover(left) for left in agent_distances(run, True)[rows]]
    return np.maximum(least, np.array(seconds)[places])


def _still_planning(run: Run, bounds: Bounds) -> bool:
    """No rate is proved for the optimiser, and no machine acts on it. So while its multipliers move
    enough to account for the error, it is the optimiser that is late."""
    if not (follows_optimiser(run) and (late := late_multipliers(run, 0.2))):
        return False
    _, _, v = late
    left = bounds.excess[run.steady].max() / max(np.nanmax(run.error), 1e-300)
    return bool(np.linalg.norm(v[-1] - v[0]) > _PLANNING * left * np.linalg.norm(v[-1]) > 0)


def _threw_off(run: Run, bounds: Bounds, breach: Breach) -> bool:
    """Whether the error never came back inside for good between this breach and the next change."""
    later = min([t for t in run.disturbances if t > breach.end + 3], default=math.inf)
    step = int(np.searchsorted(run.times, later - run.period / 2)) - 1
    return math.isinf(later) or not bounds.excess[step] <= 0


def _against(run: Run, bounds: Bounds, side: str) -> str:
    steady = number(steady_error(run))
    epsilon = bounds.epsilon[-1]
    target = bounds.target[-1]
    noun = "tolerance" if run.unproved_parts else "bound"
    if side == "outside" and bounds.wrong_heading:
        return f"the steady error is {steady}, and {bounds.wrong_heading}"
    if side == "outside" and (own := bounds.worst_agent):
        return (
            f"the steady error is {steady}, and agent {own.agent}'s part of it, "
            f"{number(own.error)}, is outside its own {noun} {number(own.bound)}"
        )
    if side == "inside" and (moving := _inside_moving(run, bounds)):
        return f"the steady error {steady} is inside {moving}"
    if side == "inside" and (run.error > bounds.target)[run.steady].any():
        steady += (
            f" as measured, which may be as little as {number(run.least_error[run.steady].max())},"
        )
    if run.unproved_parts:
        return f"the steady error {steady} is {side} the tolerance {number(target)}"
    if epsilon < ROUNDING * target:
        return (
            f"the steady error {steady} is {side} the tolerance {number(target)} that stands in "
            "for the certified bound 0"
        )
    also = f" ({number(target)} with delay)" if side == "outside" and target > epsilon else ""
    return f"the steady error {steady} is {side} the certified bound {number(epsilon)}{also}"


def _inside_moving(run: Run, bounds: Bounds) -> str | None:
    """The bound that a run has kept, if it was the one for moving goals."""
    moving = bounds.moving
    late = run.steady[run.sample_steps]
    if not (run.goals and moving and np.isfinite(moving.bounds[late]).any()):
        return None
    largest = float(np.fmax.reduce(bounds.epsilon[run.steady]))
    if not (run.goals.moving[late].any() or largest > bounds.epsilon[-1]):
        return None
    clause = f"the certified bound {number(largest)} for moving goals"
    if run.error[run.steady].max() > largest:
        clause += f", which is {number(bounds.target[run.steady].max())} with its allowances"
    return clause


def _blame(run: Run, breaches: list[Breach], state: str) -> str:
    """A breach that is over is the cause if one of these began before it had ended."""
    began = min((breach.start for breach in breaches if not breach.minor), default=math.inf)
    earlier = [b for b in run.breaches if not b.minor and b.start <= began <= b.end + BRIEF]
    lost = [breach for breach in breaches if breach.assumption == "lost"]
    cause = first_cause(run, lost or [*breaches, *earlier])
    stuck = [b for b in breaches if b.assumption == "deadlock" and b != cause]
    count = len({cause, *breaches}) - 1 - len(stuck)
    others = (f" (and {count:,} more)" if count else "") + "".join(f"; {b}" for b in stuck)
    return _sentence(f"{cause}{others}; {state}")


def _why_unknown(run: Run, steady: float | None) -> str:
    if steady is None:
        return "The optimum is not known, so neither is the error; give the full scenario."
    return f"The steady error is {number(steady)}, but no certified bound is known for this run."


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
