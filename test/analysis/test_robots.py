"""Robots with bodies: distances, collisions, deadlock, ground truth, and the animation."""

import json
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from analysis.test_report import NAME, browser, invoke  # noqa: F401
from PIL import Image
from support.bags import DATE, TYPES, event, fleet_lines, records, stopped, write_records
from support.robots import OMNI, journeys

from robustcoord_ros import api
from robustcoord_ros.analysis.pipeline import analyze, assess
from robustcoord_ros.analysis.series.approach import closest_approach
from robustcoord_ros.analysis.series.tracks import Tracks
from robustcoord_ros.bag.cdr import POSE
from robustcoord_ros.bag.message_types import typestore
from robustcoord_ros.methods import certify
from robustcoord_ros.model.workspace import Workspace
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.simulation.trajectory import Trajectory

AHEAD = np.array([0.05, 0.0])  # every robot here faces along x
# Rows of time, x and y of a centre. The two robots swap places, and pass 0.4 m apart.
LEFT = [(0, -1, 0), (5, 0, 0.2), (10, 1, 0)]
RIGHT = [(0, 1, 0), (5, 0, -0.2), (10, -1, 0)]


@cache
def pair(simulated=True, radius=0.1):
    robot = {"look_ahead": 0.05, "max_speed": 0.5, "max_turn_rate": 4, "simulated": simulated}
    agents = [
        {
            "objective": {"type": "quadratic", "center": AHEAD.tolist()},
            "offset": [-x, 0],
            "robot": robot | {"pose": [x, 0, 0], "radius": radius},
        }
        for x in (-1, 1)
    ]
    data = {"name": NAME, "method": "tracking", "graph": "path", "period": 0.05, "agents": agents}
    if radius:
        data["obstacles"] = [{"center": [0, 1], "radius": 0.2}]
        data["arena"] = {"low": [-2, -1.5], "high": [2, 2]}
    scenario = scenario_from_dict(data)
    certificate = certify(scenario)
    assert certificate.certified, certificate.reason
    return scenario, certificate


def along(ways, times):
    """(T, N, 2)."""
    ways = [np.array(way, float) for way in ways]
    return np.array([[np.interp(times, w[:, 0], c) for c in w.T[1:]] for w in ways]).transpose(
        2, 0, 1
    )


def driven(ways, duration):
    times = np.arange(round(duration / 0.05) + 1) * 0.05
    centres = along(ways, times).copy()
    error = np.linalg.norm(centres - [[1, 0], [-1, 0]], axis=(1, 2))
    zeros, present = 0 * centres, np.ones(centres.shape[:2], bool)
    poses = np.dstack([centres, zeros[..., 0]])
    x = centres + AHEAD
    return Trajectory(times, error, times, x, zeros, zeros, zeros, present, [], False, poses)


def offline(*ways, duration=30, out=None, **options):
    return assess(driven(ways, duration), *pair(**options), out)


def pose_records(kind, ways, times, skew=0.0, heading=0.0):
    for agent, way in enumerate(ways, 1):
        own = times + 0.002 * agent
        for time, (x, y) in zip(own, along([way], own)[:, 0], strict=True):
            log = DATE * 10**9 + round(time * 1e9)
            stamp = TYPES["builtin_interfaces/msg/Time"](
                *divmod(log + round(skew * agent * 1e9), 10**9)
            )
            pose = TYPES["geometry_msgs/msg/Pose"](
                TYPES["geometry_msgs/msg/Point"](x, y, 0.0),
                TYPES["geometry_msgs/msg/Quaternion"](
                    0.0, 0.0, np.sin(heading / 2), np.cos(heading / 2)
                ),
            )
            message = TYPES[POSE](TYPES["std_msgs/msg/Header"](stamp, "world"[:agent]), pose)
            data = bytes(typestore().serialize_cdr(message, POSE))
            yield log + 100_000, f"/agent_{agent}/{kind}", POSE, data


@pytest.fixture
def bag(tmp_path):
    def of(
        ways=(LEFT, RIGHT), truth=None, events=(), keep=lambda t: t >= 0, private=False, **options
    ):
        scenario, certificate = pair(options.pop("simulated", True))
        edit, more = options.pop("edit", list), options.pop("more", ())
        trajectory = driven(ways, 20)
        # Readings that change in equal steps would be taken for those of a coarse sensor.
        trajectory.x[:] += 1e-6 * np.exp(-trajectory.times)[:, None, None]
        lines = [
            line.but(applied=np.zeros(0)) if line.kind == "measurement" else line
            for line in fleet_lines(scenario, certificate, trajectory)
        ]
        if private:  # the optimum moves to where only agent 1 knows
            events = [*events, event(1, 1, "objective_changed", "private")]
        times = trajectory.times
        found = [
            *records([*edit(lines), *events]),
            *more,
            *pose_records("pose", ways, times[keep(times)], **options),
        ]
        found += pose_records("ground_truth", truth or (), np.arange(0, 20.01, 0.02))
        return write_records(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", sorted(found))

    return of


@pytest.mark.slow
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_closest_approach_is_that_of_a_dense_search_over_all_pairs(dimension):
    rng = np.random.default_rng(dimension)
    samples = {}
    for row in range(25):
        times = np.sort(rng.uniform(0, 10, rng.integers(5, 500)))
        steps = rng.normal(0, 0.4, (len(times), dimension + 1)) / np.sqrt(len(times))
        samples[row] = times, rng.uniform(-1.5, 1.5, dimension + 1) + steps.cumsum(axis=0)
    radii, dense = rng.uniform(0.02, 0.3, 25), np.linspace(0, 10, 5001)
    found = closest_approach(Tracks(samples), radii, Workspace(), 0.0)
    distances = {}
    for a, b in combinations(samples, 2):
        at = np.r_[dense, samples[a][0], samples[b][0]]
        ends = [[np.interp(at, samples[i][0], c) for c in samples[i][1].T[:-1]] for i in (a, b)]
        distances[a, b] = np.linalg.norm(np.subtract(*ends), axis=0).min()
    gaps = {(a + 1, b + 1): d - radii[a] - radii[b] for (a, b), d in distances.items()}
    assert -1e-3 < found.distance.min() - min(distances.values()) < 1e-9
    assert -1e-3 < found.between.min() - min(gaps.values()) < 1e-9
    touching = {agents for agents, gap in gaps.items() if gap < 0}
    assert touching and {touch.agents for touch in found.touches.values()} == touching


def test_a_clean_swap_passes_and_gives_its_distances():
    result = offline(LEFT, RIGHT)
    assert (result.verdict, result.exit_status) == ("inside_bound", 0)
    least = 2 * 0.2 / np.hypot(1, 0.2)
    assert result.to_dict()["min_distance"] == pytest.approx(least)
    assert result.to_dict()["min_clearance"] == pytest.approx(least - 0.2)
    np.testing.assert_allclose(result.run.poses, driven([LEFT, RIGHT], 30).poses, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("left", "right", "who"),
    [
        ([(5, -1, 0), (5.05, 1, 0)], [(5, 1, 0), (5.05, -1, 0)], "Agents 1 and 2 touched at 5.0"),
        (
            [(0, -1, 0), (5, -1, 1), (5.05, 1, 1), (9, 1, 0)],
            RIGHT,
            "Agent 1 and obstacle 1 touched at 5.0",
        ),
        (LEFT, [(0, 1, 0), (5, 0, -1.42), (10, -1, 0)], "Agent 2 and a wall touched at 4.95"),
    ],
)
def test_an_overlap_fails_a_run_that_ends_well_even_between_two_samples(left, right, who):
    result = offline(left, right)
    assert (result.verdict, result.exit_status) == ("violated", 1)
    assert result.reason.startswith(who)
    assert result.min_clearance < 0


def test_robots_without_a_radius_may_pass_through_each_other():
    result = offline([(0, -1, 0), (10, 1, 0)], [(0, 1, 0), (10, -1, 0)], radius=None)
    assert (result.verdict, result.min_clearance) == ("inside_bound", None)
    assert result.min_distance < 1e-9


def wobbling(x, size, period):
    times = np.arange(5, 60, 0.05)
    angles = 2 * np.pi * times / period
    return np.column_stack([times, x + size * np.cos(angles), size * np.sin(angles)]).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("size", "period"), [(0, 1), (0.03, 0.7), (0.3, 9)])
def test_standing_dithering_and_circling_are_deadlock(size, period):
    left, right = ([(0, x, 0), *wobbling(0.11 * x, size, period)] for x in (-1, 1))
    result = offline(left, right, duration=59)
    assert (result.verdict, result.exit_status) == ("assumption_broken", 1)
    assert result.reason.startswith("Agents 1 and 2 made no progress")
    assert [breach.assumption for breach in result.run.breaches] == ["deadlock"]


def test_a_long_detour_is_not_settled_but_a_robot_that_stands_in_the_open_is_a_violation():
    away = [(0, -1, 0), (3, -1, 0.5), (15, -1.8, 0.5), (19, -1.8, 1.5)]  # beside a wall
    detour = offline(away, RIGHT, duration=19)
    assert (detour.verdict, detour.exit_status) == ("not_settled", 0)
    assert "run it for longer" not in detour.reason
    result = offline([(0, -1, 0), (9, 0.5, 0.3)], RIGHT, duration=300)
    assert (result.verdict, result.exit_status) == ("violated", 1)


def test_a_robot_that_stands_in_the_open_has_failed_long_before_that():
    result = offline([(0, -1, 0), (3, 0, -0.7)], [(0, 1, 0), (5, -1, 0)], duration=12)
    assert (result.verdict, result.exit_status) == ("stalled", 1)
    assert result.reason.startswith("Agent 1 made no progress from 7 s to 12 s")


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "status"), [(0.95, 1), (0.6, 0)])
def test_robots_that_search_along_a_closed_wall_fail_and_those_at_a_gate_do_not(radius, status):
    robot = OMNI | {"radius": 0.15}
    ways = [([-2, y, 0], [2, y], robot) for y in (-0.4, 0.4)]
    wall = [{"center": [0, y], "radius": radius} for y in (-1, 1)]
    room = {"obstacles": wall, "arena": [[-3, -1.9], [3, 1.9]], "routes": False}
    scenario = scenario_from_dict(journeys(*ways, **room))
    result = api.simulate(scenario, duration=30 if status else 12)
    assert result.exit_status == status
    assert ("made no progress" in result.reason) == bool(status)
    assert ("is in the way" in result.reason) == bool(status)
    assert ("run it for longer" in result.reason) != bool(status)


@pytest.mark.slow
def test_a_bag_gives_the_same_distance_whatever_the_robots_clocks_say(bag):
    result = analyze(bag(skew=100.0))
    assert result.verdict == "inside_bound"
    assert result.min_distance == pytest.approx(offline(LEFT, RIGHT).min_distance, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("keep", [lambda t: t < 0, lambda t: abs(t - 5) > 2, lambda t: t < 3])
def test_missing_poses_give_no_pass_and_no_invented_collision(bag, keep):
    result = analyze(bag(keep=keep))
    assert result.verdict == "unknown"
    assert "a collision could go unseen" in result.reason


@pytest.mark.slow
def test_a_contact_fails_the_run_and_only_an_earlier_breach_of_those_robots_explains_it(bag):
    def verdict(agent, start, contact=7):
        sector = [event(start, agent, "sector_left"), event(start + 2, agent, "sector_entered")]
        result = analyze(bag(events=[event(contact, 0, "contact", "agent 2 and a wall"), *sector]))
        assert result.reason.startswith(f"Agent 2 and a wall touched at {contact}")
        assert result.exit_status == 1
        return result.verdict

    assert verdict(2, 6) == "assumption_broken"
    assert verdict(1, 6) == verdict(2, 8) == verdict(2, 6, contact=20.5) == "violated"


@pytest.mark.slow
def test_ground_truth_is_judged_in_place_of_odometry(bag):
    assert analyze(bag(truth=(LEFT, RIGHT), simulated="mujoco")).verdict == "inside_bound"
    short = analyze(bag(truth=([*LEFT[:2], (10, 0.9, 0)], RIGHT), simulated="mujoco"))
    assert (short.verdict, short.exit_status) == ("assumption_broken", 1)
    assert short.steady_error == pytest.approx(0.1)
    assert "odometry of agent 1 was off by up to 0.1 m" in short.reason
    hit = analyze(bag(truth=([LEFT[0], (5, 0, -0.1), LEFT[2]], RIGHT), simulated="mujoco"))
    assert hit.reason.startswith("Agents 1 and 2 touched") and hit.exit_status == 1
    assert "the judgement is by odometry" in analyze(bag(simulated="mujoco")).reason


def driver_records():
    """What a robot's own driver sends and takes, under names that look like the fleet's."""
    still = TYPES["geometry_msgs/msg/Vector3"](0.0, 0.0, 0.0)
    msgtype = "geometry_msgs/msg/Twist"
    twist = bytes(typestore().serialize_cdr(TYPES[msgtype](still, still), msgtype))
    for log, topic, *pose in pose_records("pose", [[(0, 9, 9)]], np.arange(20)):
        yield log, f"/mocap{topic}", *pose
        yield log, "/agent_1/cmd_vel", msgtype, twist


@pytest.mark.slow
def test_a_real_robot_is_judged_by_its_ground_truth_or_is_said_to_rest_on_odometry(bag, tmp_path):
    blind = analyze(bag(simulated=False, more=driver_records()), out=tmp_path / "out")
    assert (blind.verdict, blind.warnings) == ("inside_bound", [])
    assert "For agents 1 and 2 the judgement is by odometry" in blind.report.read_text()
    assert json.loads((tmp_path / "out" / "result.json").read_text())["by_odometry"] == [1, 2]

    turned = [LEFT[0], (5, 0, 0.75), (10, 1, 0.14)]  # it grazes the obstacle
    truth = pose_records("ground_truth", [turned], np.arange(-1, 20.1, 0.02), heading=0.07)
    seen = analyze(bag(simulated=False, more=truth))
    assert seen.exit_status == 1 and seen.reason.startswith("Agent 1 and obstacle 1 touched")
    assert "4.0° from its `pose`" in seen.reason and seen.to_dict()["by_odometry"] == [2]


@pytest.mark.slow
@pytest.mark.parametrize(("y", "words"), [(0.75, "obstacle 1 touched"), (0.4, "was off by up to")])
def test_ground_truth_that_ends_early_still_counts_against_the_odometry(bag, y, words):
    truth = pose_records("ground_truth", [[LEFT[0], (5, 0, y), LEFT[2]]], np.arange(0, 6, 0.02))
    result = analyze(bag(simulated=False, more=truth))
    assert result.exit_status == 1 and words in result.reason


@pytest.mark.slow
def test_poses_that_jump_show_no_contact_and_no_pass(bag):
    """The tracker swaps the two robots for a while, so their tracks cross."""
    ways = [
        [*w, (12, -x, 0), (12.001, x, 0), (14, x, 0), (14.001, -x, 0)]
        for w, x in ((LEFT, -1), (RIGHT, 1))
    ]
    jumps = [event(12.08, agent, "pose_uncertain") for agent in (1, 2)]
    result = analyze(bag(ways, events=jumps))
    assert result.exit_status == 1 and result.min_clearance > 0.19
    assert result.reason.startswith("The pose of agent 1 jumped by 2 m")
    assert not result.run.bodies.touches
    hit = analyze(bag(ways, events=[event(17, 1, "pose_uncertain")]))
    assert hit.reason.startswith("Agents 1 and 2 touched at 1")


@pytest.mark.slow
def test_a_robot_that_rolls_on_after_a_stop_fails_a_run_that_ends_well(bag):
    rolled = analyze(bag(edit=lambda lines: stopped(2, 6, lines)))
    assert rolled.exit_status == 1 and rolled.reason.startswith("Agent 1 drove on after the stop")
    assert analyze(bag(edit=lambda lines: stopped(9.5, 14, lines))).verdict == "inside_bound"


@pytest.mark.slow
def test_a_slight_drift_does_not_explain_a_deep_overlap(bag):
    def ways(off):
        return [(0, -1, off), (2, -1, off), (7, 0, off), (12, 1, 0)], [(2, 1, 0), (12, -1, 0)]

    result = analyze(bag(ways(0), truth=ways(0.002), simulated="mujoco"))
    assert any("odometry" in suspect.breach.what for suspect in result.run.suspects)
    assert result.verdict == "violated"


@pytest.mark.slow
def test_where_the_optimum_is_private_the_events_show_a_deadlock(bag):
    ways = [[(0, x, 0), (5, 0.11 * x, 0)] for x in (-1, 1)]
    blocked = [event(9, 2, "blocked", "agent 1 is in the way")]
    result = analyze(bag(ways, events=blocked, private=True))
    assert (result.optimum, result.verdict, result.exit_status) == (None, "assumption_broken", 1)
    assert "Agent 2 made no progress" in result.reason and "agent 1 is in the way" in result.reason
    freed = analyze(bag(ways, events=[*blocked, event(12, 2, "unblocked")], private=True))
    assert freed.verdict == "stalled" and "in the way" not in freed.reason


@pytest.mark.slow
def test_the_command_prints_the_distance_and_writes_a_gif(bag, tmp_path):
    printed = invoke("analyze", bag(), "--out", tmp_path / "out", "--export", "gif").output
    assert "min distance     0.392 m" in printed and "min clearance    0.192 m" in printed
    stored = json.loads((tmp_path / "out" / "result.json").read_text())
    assert stored["min_distance"] == pytest.approx(0.392, abs=1e-3)
    with Image.open(tmp_path / "out" / "animation.gif") as gif:
        assert gif.n_frames == 80
    assert (tmp_path / "out" / "animation.gif").stat().st_size < 500_000


@pytest.mark.slow
def test_the_animation_plays_offline_and_no_other_script_does(browser, tmp_path):  # noqa: F811
    from selenium.webdriver import Keys
    from selenium.webdriver.support.ui import WebDriverWait

    report = offline(LEFT, RIGHT, duration=600, out=tmp_path).report
    assert report.stat().st_size < 1_000_000
    run = browser.execute_script
    for width in (420, 1280):
        browser.set_window_size(width, 800)
        browser.get(report.as_uri())
        assert run("return document.documentElement.scrollWidth <= innerWidth")
    button, slider, clock = (
        browser.find_element("css selector", f"#animation {tag}")
        for tag in ("button", "input", "output")
    )

    def first_robot():
        """Where its colour is on the canvas, as a share of the width."""
        return run("""
            const c = document.querySelector('canvas'), xs = [];
            const d = c.getContext('2d').getImageData(0, 0, c.width, c.height).data;
            for (let i = 0; i < d.length; i += 4)
              if (!d[i] && d[i + 1] == 0x72 && d[i + 3] == 255) xs.push(i / 4 % c.width);
            return xs[xs.length >> 1] / c.width""")

    assert clock.text == "0.0 s" and first_robot() < 0.45
    button.click()
    WebDriverWait(browser, 10).until(lambda _: float(clock.text[:-2]) > 1)
    assert button.text == "Pause"
    button.click()
    paused = clock.text
    browser.execute_async_script("setTimeout(arguments[0], 200)")
    assert (button.text, clock.text) == ("Play", paused)
    slider.send_keys(Keys.END)
    assert clock.text == "600.0 s" and first_robot() > 0.55
    assert run("return document.querySelector('h1').innerText") == NAME
    assert run("return performance.getEntriesByType('resource').length") == 0
    assert [line for line in browser.get_log("browser") if line["level"] == "SEVERE"] == []
    added = tmp_path / "added.html"
    added.write_text(report.read_text().replace("</main>", "<script>document.title='run'</script>"))
    browser.get(added.as_uri())
    assert browser.title != "run"
