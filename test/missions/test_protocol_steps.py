"""A step begins at all agents or none, is never done early, and ends on a bad network."""

import numpy as np
import pytest
from support.mission_fleet import Fleet, costs

from robustcoord_ros.methods import Message, Status
from robustcoord_ros.methods.tracking.mission.messages import Question

LIVE = 1000  # below the numbers of steps that are sent live
WAVE = {"times": [0, 0.6, 1.2], "values": [0, 1, 2]}
MISSION = [
    {"within": 0.05, "hold": 0.3},
    {"go_to": 2, "speed": 4, "within": 0.05},
    {"agents": {"2": {"objective": {"type": "quadratic", "center": WAVE}}}, "within": 0.05},
    {"shape": [[0], [1], [2], [3]], "within": 0.05, "hold": 0.5},
]
LIVE_STEPS = [*MISSION, {"follow": 3, "within": 0.05}, {"go_to": -1, "within": 0.05, "timeout": 1}]
ENDS = ("step_done", "step_failed", "step_cancelled", "step_refused")


def done(fleet, step):
    return lambda: fleet.ticks_of("step_done", step)


def disturb(fleet, forgetting):
    """Now and then, one of the things that can happen to a fleet."""
    rng = fleet.rng
    if rng.random() > 0.04:
        return
    row = int(rng.choice([0, *fleet.rows]))
    kind = rng.integers(7)
    if kind < 2:
        fleet.restart(row, memory=not (forgetting and rng.random() < 0.5))
    elif kind == 2:
        fleet.held = set() if fleet.held else {row}
    elif kind == 3:
        fleet.y[row] += rng.normal()
    elif kind == 4:
        fleet.dead_edges = {frozenset((row, (row + 1) % len(fleet.rows)))}
    elif kind == 5:
        fleet.wrong = rng.choice([0, 0, 0.07])
    elif not fleet.held:
        fleet.alter_centre(row, rng.normal())


def calm(fleet):
    fleet.held = set()
    fleet.wrong = 0.0


def scripted_run(folder, seed):
    keys = {"optimiser": "gradient_tracking"} if seed % 4 == 3 else {}
    agents, mission = costs(), MISSION
    if seed % 4 == 2:
        keys = {"problem": "allocation"}
        agents = costs(demand=1, constraint={"type": "box", "low": [-1], "high": [2.5]})
        mission = [MISSION[0], {"agents": {"3": {"demand": WAVE}}, "within": 0.05}, *MISSION[2:]]
    fleet = Fleet(agents, folder, seed, loss=0.3, delay=seed % 3, mission=mission, **keys)
    fleet.strides[seed % 4] += seed % 2
    for _ in range(600):
        disturb(fleet, forgetting=True)
        fleet.run(1)
    calm(fleet)
    fleet.run_until(lambda: fleet.agents[0].memory.header.state[1:3] == (Status.DONE, 4))
    fleet.check_never_early(dict(enumerate(mission, 1)))
    fleet.run(30)
    assert fleet.errors[-1] <= 0.05


def live_run(folder, seed):
    fleet = Fleet(costs(), folder, seed, loss=0.3, delay=seed % 3)
    rng = fleet.rng
    steps = {}
    for _ in range(700):
        disturb(fleet, forgetting=False)
        if rng.random() < 0.015:
            number = LIVE + len(steps)
            steps[number] = LIVE_STEPS[rng.integers(len(LIVE_STEPS))]
            fleet.offer(number, steps[number], [row for row in fleet.rows if rng.random() < 0.9])
        elif steps and rng.random() < 0.004:
            fleet.agents[0].cancel(max(steps))
        fleet.run(1)
    calm(fleet)
    last = LIVE + len(steps)
    steps[last] = {"go_to": 1, "within": 0.05}
    fleet.offer(last, steps[last])
    fleet.run_until(done(fleet, last))
    started = [fields.step for _, kind, fields in fleet.events if kind == "step_started"]
    ended = [fields.step for _, kind, fields in fleet.events if kind in ENDS]
    refused = {fields.step for _, kind, fields in fleet.events if kind == "step_refused"}
    assert fleet.begun == [started] * 4
    assert len(ended) == len(set(ended))
    assert set(ended) == set(started) | refused
    assert not refused & set(started)
    fleet.check_never_early(steps)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_mission_ends_and_is_never_early_whatever_happens(tmp_path, seed):
    scripted_run(tmp_path, seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_live_steps_begin_at_all_agents_or_none_and_end_once(tmp_path, seed):
    live_run(tmp_path, seed)


def test_an_optimiser_that_is_wrong_fails_the_step(tmp_path):
    fleet = Fleet(costs(), tmp_path, mission=[{"within": 0.05, "timeout": 3}])
    fleet.wrong = 0.051
    fleet.run_until(lambda: fleet.ticks_of("step_failed"))
    assert not fleet.ticks_of("step_done")


def test_a_clock_that_jumps_does_not_shorten_the_hold(tmp_path):
    step = {"within": 0.05, "hold": 2}
    fleet = Fleet(costs(), tmp_path, mission=[step])
    fleet.run(60)
    while not fleet.ticks_of("step_done"):
        fleet.agents[2]._clock.seconds += 5 * fleet.period
        fleet.run(1)
    fleet.check_never_early({1: step})


def test_an_offer_that_was_promised_outlives_newer_ones(tmp_path):
    fleet = Fleet(costs(), tmp_path)
    fleet.offer(LIVE, {"go_to": 1})
    fleet.run_until(lambda: fleet.agents[2].memory.promised)
    for later in range(1, 9):
        fleet.offer(LIVE + later, {"go_to": 2}, [2])
    fleet.run(1)
    fleet.restart(2)
    fleet.run_until(done(fleet, LIVE))
    assert fleet.begun == [[LIVE]] * 4


@pytest.mark.parametrize("row", [0, 2])
def test_an_agent_that_lost_live_steps_holds_and_fails_the_step(tmp_path, row):
    fleet = Fleet(costs(), tmp_path)
    fleet.offer(LIVE, {"go_to": 5, "speed": 1})
    fleet.run_until(lambda: fleet.ticks_of("step_departed"))
    fleet.restart(row, memory=False)
    fleet.run_until(lambda: fleet.ticks_of("step_failed", LIVE), most=20)
    place = fleet.y[row].copy()
    fleet.offer(LIVE + 1, {"go_to": 0})
    fleet.run_until(lambda: fleet.ticks_of("step_refused", LIVE + 1), most=20)
    fleet.run(30)
    assert fleet.y[row] == pytest.approx(place, abs=1e-2)


def test_an_answer_from_before_a_restart_proves_no_later_share(tmp_path):
    """Agent 2 answers the poll that succeeds twice, and the root has counted only the first."""
    agents = [agent | {"demand": 2} for agent in costs(2)]
    keys = {"problem": "allocation", "graph": "path", "mission": [{"within": 0.05}]}
    fleet = Fleet(agents, tmp_path, **keys)
    sent = []
    while not fleet.agents[0].memory.header.state.planned:
        sent.append(fleet.agents[0].message)
        fleet.run(1)
    fleet.restart(1, memory=False)
    second = fleet.agents[1]
    second.step(fleet.y[1], np.array([9.0]), [sent[-1]])
    fleet.run(2)
    assert abs(second.memory.knots[0][0] - fleet.optimum()[1, 0]) > 0.05
    fleet.run_until(done(fleet, 1))
    assert fleet.agents[0].memory.header.state.replans == 1
    assert second.memory.knots[0][0] == pytest.approx(fleet.optimum()[1, 0], abs=1e-3)


def test_a_cancel_holds_the_agents_and_stops_their_trajectories(tmp_path):
    ramp = {"times": [0, 1, 9], "values": [0, 0, 8]}
    step = {"agents": {"2": {"objective": {"type": "quadratic", "center": ramp}}}}
    fleet = Fleet(costs(), tmp_path, mission=[step, {"go_to": 0}])
    fleet.run(200)
    fleet.restart(0)
    fleet.agents[0].cancel(2)  # which has not begun
    fleet.agents[0].cancel(1)
    fleet.run(40)
    places = fleet.y.copy()
    fleet.run(40)
    assert fleet.y == pytest.approx(places, abs=1e-5)
    assert [kind for _, kind, _ in fleet.events] == ["step_started", "step_cancelled"]
    assert fleet.agents[0].memory.header.state.cancelled == pytest.approx(4, abs=0.1)
    assert not fleet.agents[1].task.curves


def test_followers_go_with_a_leader_that_is_pushed_away(tmp_path):
    fleet = Fleet(costs(), tmp_path, loss=0.3, mission=[{"follow": 3, "within": 0.05}])
    fleet.stuck = {2}
    fleet.y[2] = 7
    fleet.run(150)
    assert fleet.y == pytest.approx(7, abs=0.05)
    assert not fleet.ticks_of("step_done")
    fleet.stuck = set()
    fleet.run_until(done(fleet, 1))
    assert fleet.y == pytest.approx(2, abs=0.05)


def test_a_fleet_holds_without_the_pose_that_it_follows(tmp_path):
    fleet = Fleet(costs(), tmp_path)
    fleet.offer(LIVE, {"follow": {"topic": "/leader"}, "within": 0.05})
    fleet.run(40)
    places = fleet.y.copy()
    fleet.run(40)
    assert fleet.y == pytest.approx(places, abs=1e-5)
    assert not fleet.ticks_of("step_done")
    for agent in fleet.agents:
        agent.outside = np.array([-3.0])
    fleet.run_until(done(fleet, LIVE))
    assert fleet.y == pytest.approx(-3, abs=0.05)


@pytest.mark.slow
def test_knots_that_run_out_are_told_of_and_the_fleet_catches_up(tmp_path):
    times = np.arange(0, 80, 0.5)
    wave = {"times": times.tolist(), "values": (np.sin(times) * (times > 3)).tolist()}
    agents = [{"objective": {"type": "quadratic", "center": wave}}] * 2
    fleet = Fleet(agents, tmp_path, graph="path")
    fleet.run(25)
    fleet.run_until(lambda: fleet.agents[0].memory.header.state.planned)
    fleet.dead_edges = {frozenset((0, 1))}
    fleet.run(1200)
    assert len(fleet.ticks_of("plan_late")) == 1
    places = fleet.y.copy()
    fleet.run(10)
    assert fleet.y == pytest.approx(places)
    fleet.dead_edges = set()
    fleet.run(150)
    for _ in range(12):
        fleet.run(50)
        assert fleet.y == pytest.approx(np.sin(fleet.agents[0].clock), abs=0.06)
    assert len(fleet.ticks_of("plan_late")) == 1


def test_a_problem_that_is_solved_knot_by_knot_gets_small_batches(tmp_path):
    agents = costs(2)
    center = {"times": [0, 1, 2, 3], "values": [0, 0, 3, 2]}
    fit = {"type": "huber", "matrix": [[1]], "target": [1], "regularization": 2, "center": center}
    agents[1] = {"objective": fit, "constraint": {"type": "box", "low": [-1], "high": [1]}}
    fleet = Fleet(agents, tmp_path, graph="path", mission=[{"within": 0.05}])
    fleet.run_until(done(fleet, 1))
    assert fleet.agents[0].memory.header.state.batch_size == 20
    assert not fleet.ticks_of("plan_late")
    assert fleet.y == pytest.approx(1, abs=0.05)


def test_a_trajectory_that_moves_before_it_is_proved_is_told_of(tmp_path):
    agents = costs(2)
    agents[1]["objective"]["center"] = WAVE
    fleet = Fleet(agents, tmp_path, graph="path")
    fleet.run_until(done(fleet, 0))
    assert len(fleet.ticks_of("plan_late")) == 1


def foreign_run(folder, seed, count):
    """Real messages of every phase, from a fleet of any shape, with some numbers changed."""
    rng = np.random.default_rng(seed)
    rows = {}
    for p, mission in ((1, MISSION), (2, [{"go_to": [1, 1], "speed": 4}])):
        agents = [{"objective": {"type": "quadratic", "center": [i] * p}} for i in range(2)]
        other = Fleet(agents, folder, p=p, graph="path", mission=mission[:3])
        for tick in range(250):
            if tick == 240:
                other.park(1)
            other.run(1)
            for message in (agent.message for agent in other.agents):
                phase = (message.header.state.version, message.header.question, message.parent)
                rows[(p, *phase)] = message.packed()
    assert {key[2] for key in rows} == set(Question)
    fleet = Fleet(costs(), folder, mission=MISSION[1:])
    accepted = 0
    for _ in range(count):
        agent = type(fleet.agents[0])(fleet.roles[rng.integers(2)])
        for version in range(2, 8):
            numbers = list(rows.values())[rng.integers(len(rows))].copy()
            numbers[7] = version  # so that it replaces the last
            for place in rng.integers(min(len(numbers), 40), size=rng.integers(3)):
                numbers[place] = rng.choice([0, 1, 2, 3, 4, -1, 0.5, 70, 1e15, -1e99, 1e-300])
            message = Message.unpacked(numbers)
            accepted += bool(message)
            for _ in range(2):
                agent.step(np.zeros(1), np.zeros(1), [message, None])
                assert agent.problem
                assert not agent.reference or np.isfinite(agent.reference.target).all()
    assert accepted > count


@pytest.mark.slow
def test_no_message_of_another_mission_raises(tmp_path):
    foreign_run(tmp_path, 0, 80)
