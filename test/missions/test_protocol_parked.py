"""A mission goes on without parked agents, whichever of them was the root."""

import numpy as np
import pytest
from support.mission_fleet import Fleet, costs

from robustcoord_ros.methods import Status

LIVE = 1000  # below the numbers of steps that are sent live
MISSION = [
    {"within": 0.05, "hold": 0.2},
    {"go_to": 2, "speed": 4, "within": 0.05},
    {"shape": [[0], [1], [2], [3]], "within": 0.05},
    {"go_to": -1, "within": 0.05, "hold": 0.2},
]


def complete(folder, seed=0, **keys):
    return Fleet(costs(), folder, seed, graph="complete", **keys)


def state_of(fleet, row):
    return fleet.agents[row].memory.header.state


def do(fleet, number, entry):
    """Offer a step as a supervisor does, once the agents have agreed on who is parked."""
    rows = np.flatnonzero(fleet.living).tolist()
    fleet.run_until(lambda: state_of(fleet, rows[0]).term == sum(fleet.revisions.values()))
    fleet.offer(number, entry | {"within": 0.05}, rows)
    fleet.run_until(lambda: fleet.ticks_of("step_done", number))


def parking_run(folder, seed):
    """A parked agent may be dead, or may run on and be the last to hear that it is parked."""
    fleet = complete(folder, seed, loss=0.3, delay=seed % 3, mission=MISSION)
    rng = fleet.rng
    for row in ([0], [0, 1], [2, 0])[seed % 3]:
        fleet.run(int(rng.integers(1, 120)))
        if rng.random() < 0.6:
            fleet.held.add(row)
        fleet.park(row, at_once=False)
        for _ in range(30):
            fleet.run(1)
            if rng.random() < 0.05:
                fleet.restart(int(rng.choice(fleet.rows)))
    rows = np.flatnonzero(fleet.living).tolist()
    fleet.run_until(lambda: state_of(fleet, rows[0])[1:3] == (Status.DONE, 4))
    assert [fleet.begun[row] for row in rows] == [[1, 2, 3, 4]] * len(rows)
    fleet.check_never_early(dict(enumerate(MISSION, 1)))
    assert fleet.y[rows, 0] == pytest.approx(np.array(rows) - 1, abs=0.05)

    for row in np.flatnonzero(~fleet.living).tolist():
        fleet.restart(row, memory=rng.random() < 0.7)
        fleet.held.discard(row)
        fleet.park(row, parked=False, at_once=False)
    for agent in fleet.agents:  # as a controller hears them after each start
        for number, revision in fleet.revisions.items():
            agent.park(number, revision)
    do(fleet, LIVE, {"go_to": 5})
    assert fleet.y[:, 0] == pytest.approx([5, 6, 7, 8], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_mission_ends_without_the_parked_and_takes_them_back(tmp_path, seed):
    parking_run(tmp_path, seed)


def test_the_optimum_is_proved_again_without_the_parked_agents_cost(tmp_path):
    fleet = complete(tmp_path, mission=MISSION[:1])
    fleet.run_until(lambda: fleet.ticks_of("step_done", 1))
    assert fleet.agents[1].place == pytest.approx([11 / 7], abs=1e-4)
    fleet.held = {0}
    fleet.park(0)
    fleet.run(150)
    assert fleet.agents[1].place == pytest.approx([11 / 6], abs=1e-4)


def test_nothing_is_concluded_while_an_agent_has_not_been_told(tmp_path):
    fleet = complete(tmp_path, mission=MISSION)
    fleet.held = {0}
    for row in (1, 2):
        fleet.agents[row].park(1, 1)
    fleet.run(150)
    assert not fleet.events


@pytest.mark.parametrize("hearer", [3, None])
def test_a_step_that_the_root_began_as_it_died_is_taken_by_all_or_none(tmp_path, hearer):
    fleet = complete(tmp_path)
    fleet.offer(LIVE, {"go_to": 3, "within": 0.05})
    fleet.run_until(lambda: fleet.agents[3].memory.promised)
    fleet.dead_edges = {frozenset((0, row)) for row in (1, 2, 3) if row != hearer}
    fleet.run_until(lambda: fleet.ticks_of("step_started"))
    fleet.held = {0, 1, 2}
    fleet.run(2)
    fleet.held = {0}
    fleet.park(0)
    fleet.run(200)
    assert fleet.begun[1:] == [[LIVE] if hearer else []] * 3
    assert bool(fleet.ticks_of("step_done")) == bool(hearer)


def test_a_new_root_does_not_begin_what_the_old_one_refused(tmp_path):
    fleet = complete(tmp_path)
    fleet.offer(LIVE, {"go_to": 3})
    fleet.agents[0].cancel(LIVE)
    fleet.run(10)
    assert fleet.ticks_of("step_refused")
    fleet.park(0)
    do(fleet, LIVE + 1, {"go_to": 1})
    assert fleet.begun[1:] == [[LIVE + 1]] * 3


def test_a_cancel_outlasts_the_root(tmp_path):
    fleet = complete(tmp_path, mission=[{"go_to": 9, "speed": 1}])
    fleet.run(120)
    fleet.agents[0].cancel(1)
    fleet.run(30)
    held = fleet.y.copy()
    fleet.park(0)
    fleet.run(30)
    assert fleet.y == pytest.approx(held, abs=1e-3)
    do(fleet, LIVE, {"go_to": 1})


@pytest.mark.parametrize("recalled", [True, False])
def test_an_agent_that_comes_back_makes_up_for_live_steps_or_says_that_it_cannot(
    tmp_path, recalled
):
    fleet = complete(tmp_path)
    fleet.held = {0}
    fleet.park(0)
    steps = {1: (LIVE, {"shape": [[4], [1], [2], [3]]}), 2: (LIVE + 1, {"go_to": 2})}
    for number, entry in steps.values():
        do(fleet, number, entry)
    fleet.restart(0)
    if recalled:
        history = {k: (number, fleet.step_of(own).share(1)) for k, (number, own) in steps.items()}
        fleet.agents[0].recall(history)
    fleet.held = set()
    fleet.park(0, parked=False)
    fleet.run(60)
    assert fleet.agents[0].memory.lost != recalled
    assert (abs(fleet.y[0, 0] - 6) < 0.01) == recalled


@pytest.mark.parametrize("mission", [None, MISSION[2:]])
def test_an_heir_takes_the_place_and_the_mission_goes_on(tmp_path, mission):
    agents = [own | {"offset": [10 * row]} for row, own in enumerate(costs())]
    fleet = Fleet(agents, tmp_path, graph="complete", **({"mission": mission} if mission else {}))
    fleet.run(15)
    fleet.held = {1}
    fleet.park(1, heir=3)
    fleet.restart(3)
    fleet.run_until(lambda: fleet.ticks_of("step_done", 2 if mission else 0))
    assert fleet.y[3] - fleet.y[0] == pytest.approx([1 if mission else 10], abs=0.1)
    assert not fleet.ticks_of("step_cancelled")


def test_a_step_fails_if_its_leader_is_parked(tmp_path):
    fleet = complete(tmp_path, mission=[{"follow": 3, "hold": 100}])
    fleet.run(30)
    for agent in fleet.agents:
        agent.park(3, 1)
    fleet.run_until(lambda: fleet.ticks_of("step_failed", 1), most=30)
