"""Goals, headings and places, as a scenario and its steps give them."""

import json
import math

import numpy as np
import pytest
from support.rooms import ARENA, BURGER, DOOR

from robustcoord_ros import api
from robustcoord_ros.bringup.node_parameters import agent_nodes
from robustcoord_ros.errors import InputError
from robustcoord_ros.model.mission.routing import routed_step
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.reading.scenario.sent_step import read_sent_step
from robustcoord_ros.robots.routes.lengths import route_lengths

ROOMS = {"arena": ARENA, "obstacles": DOOR}
# Robots that stand on both sides of a long wall have far to go to each other's side.
WALL = {"arena": ARENA, "obstacles": [{"low": [-3.5, -0.05], "high": [2.5, 0.05]}]}
DRONE = {"drive": "holonomic", "max_speed": 0.5, "radius": 0.1, "simulated": True}


def robot(x, y, **keys):
    return {"robot": BURGER | {"pose": [x, y, 0]} | keys}


def member(x, y, offset, at=(0, 0), **keys):
    cost = {"type": "quadratic", "center": list(at)}
    return {"objective": cost, "offset": offset} | robot(x, y, **{"output": "centre"} | keys)


def read(*agents, **keys):
    """Each scenario must also read back as it is."""
    graph = {} if all("goal" in agent for agent in agents) else {"graph": "path"}
    scenario = scenario_from_dict({"period": 0.05, "agents": list(agents)} | graph | keys)
    written = json.loads(json.dumps(scenario.to_dict()))
    assert json.loads(json.dumps(scenario_from_dict(written).to_dict())) == written
    return scenario


def private(agent):
    return {key: value for key, value in agent.items() if key != "objective"}


ALICE = {"goal": [1, 1, "90 deg"]} | robot(-1, 1)
BOB = {"goal": [1, -1]} | robot(-1, -1)
PAIR = [member(-2, 0.2, [0, 0.2], (-2, 0)), member(-2, -0.2, [0, -0.2], (-2, 0))]
POINTS = [member(-2, y, [0, y], (-2, 0), output="look_ahead") for y in (0.4, -0.4)]


def test_a_goal_is_for_the_centre_and_needs_no_cost_or_graph():
    scenario = read(ALICE, BOB)
    assert scenario.method == "tracking" and scenario.routed
    assert scenario.y0.tolist() == [[-1, 1], [-1, -1]]
    assert scenario.first_leg.goals.tolist() == [[1, 1], [1, -1]]
    assert [agent.heading for agent in scenario.agents] == [pytest.approx(math.pi / 2), None]


def test_a_goal_takes_units():
    assert read(BOB | {"goal": ["1 m", "50 cm"]}).offsets.tolist() == [[1, 0.5]]


def test_a_drones_third_number_is_its_height():
    goals = [[1, 0, 2], [0, 1, 2, 3]]
    with pytest.raises(api.InputError, match=r"agents\[2\].goal: a drone is never turned"):
        read(*({"goal": g, "robot": DRONE | {"pose": [g[0], 0, 1, 0]}} for g in goals))
    scenario = read(*({"goal": g, "robot": DRONE | {"pose": [g[0], 0, 1, 3]}} for g in goals))
    assert scenario.offsets[:, 2].tolist() == [2, 2]
    assert [agent.heading for agent in scenario.agents] == [None, 3]


def test_a_graph_that_was_made_up_follows_the_fleet():
    scenario = api.build(read(ALICE, BOB), agents=[ALICE, BOB, {"goal": [3, 3]} | robot(2, 2)])
    assert len(scenario.graph.edges) == 3


def test_a_lone_controller_is_given_no_empty_list(tmp_path):
    told = agent_nodes(read(ALICE), 1, False, tmp_path)["agent_controller"]
    assert (told["has_goal"], told["heading"]) == (True, pytest.approx(math.pi / 2))
    assert [] not in told.values()


def test_a_goal_adds_nothing_to_the_optimum_of_the_others():
    scenario = read(ALICE, member(0, 0, [0, 0], (2, 2)), member(0, 2, [0, 1], (2, 4)))
    assert scenario.first_leg.goals == pytest.approx(np.array([[1, 1], [2, 3], [2, 4]]))


def test_headings_turn_with_the_formation_and_goals_stay():
    ahead = {"objective": {"type": "quadratic"}, "offset": [1, 0], "heading": 3} | robot(0, 2)
    steps = [{"turn": "90 deg"}, {"shape": [[2, 2], [1, 0], [-1, 0, "pi"]], "go_to": [0, 1]}]
    first, second = read(
        {"goal": [3, 3, 1]} | robot(-1, 1), ahead, member(0, 0, [-1, 0, 0]), mission=steps
    ).legs
    assert first.goals == pytest.approx(np.array([[3, 3], [0, 1], [0, -1]]))
    turned = 3 + math.pi / 2 - math.tau
    assert [task.heading for task in first.tasks] == pytest.approx([1, turned, math.pi / 2])
    assert second.goals == pytest.approx(np.array([[2, 3], [1, 1], [-1, 1]]))
    assert [task.heading for task in second.tasks] == [None, *map(pytest.approx, (turned, math.pi))]


def test_a_centre_may_stand_nearer_a_wall_than_its_look_ahead_but_not_than_its_radius():
    read({"goal": [3.39, 0]} | robot(0, 0), arena=ARENA)
    with pytest.raises(InputError, match=r"agents\[1\].goal: .*not clear of a wall"):
        read({"goal": [3.41, 0]} | robot(0, 0), arena=ARENA)


def step(**keys):
    return {"mission": [keys]}


MOTOR = {
    "objective": {"type": "quadratic"},
    "plant": {"A": [[0, 0], [0, 0]], "B0": [[1, 0], [0, 1]], "sector": [1, 1]},
}
CHANGE = {"events": [{"at": 1, "change": 1, "objective": {"type": "quadratic"}}]}
REFUSED = [
    ([ALICE | {"goal": [1]}], {}, r"goal: expected \[x, y\] or \[x, y, heading\]"),
    ([ALICE | {"goal": [1, "90 deg"]}], {}, "goal: .*has the unit deg at entry 2"),
    ([ALICE | {"heading": 1}], {}, "heading: the `goal` already ends with a heading"),
    ([ALICE | {"offset": [1, 1]}], {}, "offset: a `goal` is the robot's place"),
    ([BOB | {"objective": {"type": "quadratic"}}], {}, "objective: a `goal` is"),
    ([BOB | robot(0, 0, output="look_ahead")], {}, "output: a `goal` or a `heading` is for"),
    ([BOB | robot(0, 0, radius=None)], {}, "robot: has no `radius`"),
    ([BOB, {"goal": [1, 2]}], {}, "goal: is only for a robot"),
    ([BOB, MOTOR], {}, "goal: needs routes, .* agent 2 is none"),
    ([MOTOR, MOTOR], {"routes": True}, "routes: needs routes|routes: .*agent 1 is none"),
    ([BOB], {"routes": False}, "routes: a robot's centre reaches its place only by a route"),
    ([BOB], {"method": "paper"}, "goal: is for the tracking method"),
    ([BOB], {"problem": "allocation"}, "goal: in an allocation"),
    ([BOB], {"faults": CHANGE}, "agent 1 has a goal, and so no problem"),
    ([BOB, ALICE | {"goal": [1, -1.2]}], {}, "goal: .*agents 1 and 2 overlap"),
    ([PAIR[0]], {}, "only a robot with a `goal` may be alone"),
    ([ALICE, PAIR[0]], {"graph": None}, "graph: missing"),
    ([POINTS[0] | {"offset": [0, 1, 2]}, POINTS[1]], {}, "offset: expected 2"),
    (POINTS, step(agents={1: {"goal": [0, 0]}}), "give it `robot: {output: centre}`"),
    (POINTS, step(agents={1: {"heading": 1}}), "give it `robot: {output: centre}`"),
    ([MOTOR, MOTOR], step(agents={1: {"goal": [0, 0]}}), "only a robot takes a `goal`"),
    (POINTS, step(route_speed=0.1), "`route_speed` is for robots that follow routes"),
    (PAIR, step(route_speed=0.1, speed=0.1), "either this or `speed`"),
    (PAIR, step(go_to=[2, 0], route_speed=0.1, timeout=30), "takes over 40 s"),
    ([ALICE, BOB], step(go_to=[0, 0]), "every robot has a goal, so `go_to`"),
    ([ALICE, BOB], step(turn=1), "every robot has a goal, so `turn`"),
    ([ALICE, BOB], step(shape=[[0, 1], [0, 0]]), "add `go_to`"),
    ([ALICE, *PAIR], step(follow=2), "agent 1 has a goal, and a fleet follows"),
    ([ALICE | {"goal": [1, 0, 90]}], {}, "write degrees as in `90 deg`"),
    ([ALICE], step(turn=1), "a lone robot is no formation"),
]  # fmt: skip


@pytest.mark.parametrize(("agents", "keys", "message"), REFUSED)
def test_a_mistake_is_named_with_its_remedy(agents, keys, message):
    with pytest.raises(InputError, match=message):
        read(*agents, **keys)


def test_go_to_is_a_lone_robots_goal():
    (leg,) = read(ALICE, **step(go_to=[2, 2], speed=0.1)).legs
    assert (leg.goals.tolist(), leg.step.route_speed) == ([[2, 2]], 0.1)


def speeds(scenario):
    return [(each.speed, each.route_speed) for each in scenario.mission]


def test_a_formation_gives_up_its_shape_only_where_it_does_not_fit():
    wide = [[0, 0.4], [0, -0.4]]
    steps = [{"go_to": [2, 0]}, {"shape": wide}, {"go_to": [-2, 0]}, {"turn": 3}]
    steps += [{"agents": {1: {"goal": [-1, 1]}}}]
    scenario = read(*PAIR, mission=[each | {"speed": 0.1} for each in steps], **ROOMS)
    kept, given_up = (0.1, None), (None, 0.1)
    assert speeds(scenario) == [kept, kept, given_up, kept, given_up]


def test_a_turn_that_sweeps_a_wall_goes_by_routes():
    line = [member(-0.5, y, [0, y - 1.5], (-0.5, 1.5)) for y in (1, 2)]
    assert speeds(read(*line, **step(turn=3, speed=0.1), **ROOMS)) == [(None, 0.1)]


def test_a_path_that_is_not_known_is_taken_only_on_an_open_floor():
    keys = {"curvature": [1, 1], "mission": [{"speed": 0.1}]}
    assert speeds(read(private(PAIR[0]), PAIR[1], **keys)) == [(0.1, None)]
    assert speeds(read(private(PAIR[0]), PAIR[1], **keys, **ROOMS)) == [(None, 0.1)]


def test_the_nearest_goal_is_the_one_with_the_shortest_route():
    agents = [{"goal": [-2, -0.3, 1]} | robot(-2, 0.3), {"goal": [0, 0.3, 2]} | robot(0, -0.3)]
    assert read(*agents, places="nearest").offsets[:, 0].tolist() == [-2, 0]
    scenario = read(*agents, places="nearest", **WALL)
    assert scenario.offsets[:, 0].tolist() == [0, -2]
    assert [agent.heading for agent in scenario.agents] == [2, 1]


ACROSS = [member(-2, 0.3, [-1, -0.3], (-1, 0)), member(0, -0.3, [1, 0.3], (-1, 0))]
RESHAPE = {"go_to": [-1, 0], "shape": [[1, -0.3, 1], [-1, 0.3, 2]]}


def test_places_are_dealt_again_at_each_change_of_shape_and_live():
    scenario = read(*ACROSS, places="nearest", mission=[{}, RESHAPE], **WALL)
    assert scenario.offsets.tolist() == [[1, 0.3], [-1, -0.3]]
    last = scenario.legs[-1]
    assert last.offsets.tolist() == [[-1, 0.3], [1, -0.3]]
    assert [task.heading for task in last.tasks] == [2, 1]
    saved = scenario_from_dict(scenario.to_dict())
    sent = read_sent_step(json.dumps(RESHAPE), saved)
    live = routed_step(saved, saved.first_leg, sent, 0.0, saved.y0, route_lengths)
    assert live.to_dict() == scenario.mission[1].to_dict()


@pytest.mark.parametrize(("room", "first"), [({}, {}), (WALL, {"go_to": [-1, 0]})])
def test_hosts_with_private_costs_deal_alike(room, first):
    keys = {"places": "nearest", "curvature": [1, 1], "mission": [first, RESHAPE]} | room
    copies = [ACROSS, [private(ACROSS[0]), ACROSS[1]], [ACROSS[0], private(ACROSS[1])]]
    dealt = [[leg.offsets.tolist() for leg in read(*copy, **keys).legs] for copy in copies]
    assert dealt[0] == dealt[1] == dealt[2]
    assert dealt[0][1] != [row[:2] for row in RESHAPE["shape"]] or not room


def test_a_host_that_could_deal_otherwise_is_refused():
    with pytest.raises(InputError, match=r"places: .*the hosts could disagree"):
        read(private(ACROSS[0]), ACROSS[1], places="nearest", curvature=[1, 1], **WALL)


def test_a_parked_robot_takes_the_place_that_is_left_over():
    scenario = read(ALICE, BOB, places="nearest")
    goals = "{agents: {1: {goal: [-1, 3]}, 2: {goal: [-1, 0.9]}}}"
    known = (scenario, scenario.first_leg, read_sent_step(goals, scenario), 0.0, scenario.y0)
    assert routed_step(*known, route_lengths).agents[1].parts["goal"].tolist() == [-1, 3]
    assert routed_step(*known, route_lengths, [2]).agents[1].parts["goal"].tolist() == [-1, 0.9]


def test_a_heading_goes_only_to_a_centre():
    headed = member(0, 0, [2, 0, 1])
    scenario = read(headed, member(2, 0, [0, 0], output="look_ahead"), places="nearest")
    assert [agent.heading for agent in scenario.agents] == [1, None]


def test_look_ahead_points_on_an_open_floor_keep_the_shape_that_they_are_given():
    scenario = read(*POINTS, places="nearest", **step(shape=[[0, -0.4], [0, 0.4]], speed=0.1))
    assert scenario.legs[0].offsets.tolist() == [[0, -0.4], [0, 0.4]]
    assert "places" not in scenario.to_dict()
