"""The live page: its server alone, its drawings in a real browser, and a real fleet behind it."""

import contextlib
import http.client
import http.server
import json
import math
import re
import socket
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from support.browser import chromium
from support.fleet import Fleet, Watcher, messages, read_bag, wait_until
from support.scenarios import cli, shipped

# isort: split
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.serialization import serialize_message
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker

from robustcoord_ros.methods import load_certificate
from robustcoord_ros.model.parked import Parked
from robustcoord_ros.model.route_status import RouteStatus
from robustcoord_ros.nodes.supervisor.bodies import Bodies
from robustcoord_ros.nodes.supervisor.fleet_view import FleetView
from robustcoord_ros.nodes.supervisor.markers import Markers
from robustcoord_ros.nodes.supervisor.page import server as serving
from robustcoord_ros.nodes.supervisor.page.content import Sampler
from robustcoord_ros.nodes.supervisor.page.exchange import Exchange
from robustcoord_ros.nodes.supervisor.page.live_page import STOP_REASON, LivePage
from robustcoord_ros.nodes.supervisor.page.server import TOKEN_HEADER, PageServer
from robustcoord_ros.nodes.supervisor.waiting import Waiting
from robustcoord_ros.reading import load_scenario, scenario_from_dict

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


@pytest.fixture
def server():
    with contextlib.closing(PageServer(0, Exchange({}, 3))) as started:
        yield started


def ask(port, token, method, path, **changes):
    """A request as the page makes it, but for `changes`; None leaves a header out."""
    host = f"127.0.0.1:{port}"
    headers = {"Host": host, "Origin": f"http://{host}", TOKEN_HEADER: token} | changes
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as link:
        link.request(method, path, headers={k: v for k, v in headers.items() if v is not None})
        answer = link.getresponse()
        return SimpleNamespace(status=answer.status, headers=answer.headers, body=answer.read())


@pytest.mark.any_load
def test_only_the_pages_own_post_asks_for_the_stop(server):
    port, token = server.port, server.token
    assert server.socket.getsockname()[0] == "127.0.0.1"
    rebound = {"Host": f"other.test:{port}", "Origin": f"http://other.test:{port}"}
    wrong = [{TOKEN_HEADER: given} for given in (None, "", token[:-1], "é")]
    wrong += [{"Origin": origin} for origin in ("null", f"http://127.0.0.1:{port + 1}")]
    cases = [
        (403, method, path, changes)
        for method, path in (("POST", "/stop"), ("GET", "/scene"), ("GET", "/state?after=0"))
        for changes in [*wrong, rebound]
    ]
    cases += [(403, "POST", "/stop", {"Origin": None}), (403, "GET", "/", rebound)]
    cases += [(404, "GET", path, {}) for path in ("/stop", "/../server.py", "/state?after=x")]
    cases += [(404, "POST", path, {}) for path in ("/resume", "/stop?stopped=false", "/")]
    cases += [(501, method, "/stop", {}) for method in ("OPTIONS", "PUT", "DELETE")]
    cases += [(200, "GET", "/", {TOKEN_HEADER: None, "Origin": None})]
    for status, method, path, changes in cases:
        answer = ask(port, token, method, path, **changes)
        assert answer.status == status, (method, path, changes)
        assert "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]
        assert not [name for name in answer.headers if name.lower().startswith("access-control")]
        assert token.encode() not in answer.body
    assert not server.exchange.stop_asked.is_set()
    assert ask(port, token, "POST", "/stop").status == 202
    assert server.exchange.stop_asked.is_set()


@pytest.mark.any_load
def test_idle_clients_neither_pile_up_nor_block_the_stop(server, monkeypatch):
    monkeypatch.setattr(serving, "DEADLINE", math.inf)
    with contextlib.ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", server.port), 30))
            for _ in range(3 * serving.MAX_CONNECTIONS)
        ]
        assert ask(server.port, server.token, "POST", "/stop").status == 202
        assert all(link.recv(1) == b"" for link in idle[: -serving.MAX_CONNECTIONS])
        monkeypatch.setattr(serving, "DEADLINE", 0)
        assert all(link.recv(1) == b"" for link in idle)


@pytest.mark.any_load
def test_the_history_is_bounded_and_sent_once():
    exchange = Exchange({}, 3)
    for step in range(5):
        exchange.publish({}, {"time": step})
    for after, times in ((0, [2, 3, 4]), (4, [4]), (5, []), (9, [])):
        assert [sample["time"] for sample in json.loads(exchange.read(after))["samples"]] == times


@pytest.mark.any_load
def test_a_port_in_use_is_refused_before_anything_starts(server, tmp_path):
    done = cli("run", "five_agents", "--view-port", server.port, "--out", tmp_path / "o", "--json")
    assert done.returncode == 2 and f"port {server.port} of 127.0.0.1 is in use" in done.stderr
    assert "in use" in json.loads(done.stdout)["error"] and not (tmp_path / "o").exists()


def pose(x, y, heading):
    message = PoseStamped()
    place, turn = message.pose.position, message.pose.orientation
    place.x, place.y, turn.z, turn.w = x, y, math.sin(heading / 2), math.cos(heading / 2)
    return serialize_message(message)


@pytest.mark.any_load
def test_a_body_is_at_the_best_pose_that_is_fresh():
    bodies = Bodies()
    bodies.take("ground_truth", 1, pose(1.0, 2.0, 3.0), now=0)
    bodies.take("pose", 1, pose(4.0, 5.0, -1.0), now=1)
    bodies.take("pose", 2, pose(math.nan, 5.0, -1.0), now=1)
    assert bodies.pose(1, now=1) == pytest.approx((1, 2, 3))
    assert bodies.pose(1, now=2.5) == pytest.approx((4, 5, -1))
    assert bodies.pose(1, now=9) is bodies.pose(2, now=1) is None


@pytest.mark.any_load
def test_the_bound_is_that_of_the_fleet_as_it_is():
    data = shipped("economic_dispatch", graph="ring")
    scenario = scenario_from_dict(data | {"agents": data["agents"][:3]})
    certificate = load_certificate(Path(__file__).parents[1] / "data" / "v1" / "certificate.json")
    view, sampler = FleetView(scenario), Sampler(scenario)
    for agent, x in enumerate(scenario.y0, 1):
        state = messages.AgentState(active=True, x=x.tolist())
        view.on_state(agent, serialize_message(state), now=agent)
    view.refresh(3, timeout=9)
    assert sampler.sample(view, certificate, True)["epsilon"] == certificate.epsilon > 0
    assert sampler.sample(view, certificate, False)["epsilon"] is None
    view.refresh(3, timeout=1.5)  # agent 1 is lost
    sample = sampler.sample(view, certificate, True)
    assert sample["epsilon"] == certificate.epsilon_for(view.optimum, 2) != certificate.epsilon
    assert sample["error"] == view.error() and sample["goals"][0] == [None]
    other = load_scenario("five_agents")
    view = FleetView(other)
    view.present[:] = True
    assert Sampler(other).sample(view, certificate, True)["epsilon"] is None


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as chrome:
        chrome.set_window_size(1280, 900)
        yield chrome


def text(browser, name):
    return browser.execute_script("return document.getElementById(arguments[0])?.innerText", name)


def shows(browser, name, words):
    wait_until(lambda: words in (text(browser, name) or ""), f"{words!r} in #{name}", 60)


def open_page(browser, url):
    browser.get("about:blank")
    browser.get_log("browser")
    browser.get(url)


def assert_drawn(browser):
    """Both canvases have something in colour, and nothing was blocked or thrown."""
    assert browser.execute_script(
        """return [...document.querySelectorAll("canvas")].every(c =>
             c.getContext("2d").getImageData(0, 0, c.width, c.height).data.some(
               (red, i, all) => i % 4 == 0 && all[i + 3] > 200 && Math.abs(red - all[i + 2]) > 40))
           && document.documentElement.scrollWidth <= innerWidth"""
    )
    assert browser.get_log("browser") == []


@contextlib.contextmanager
def staged(data, tell=lambda view: None):
    """The page of a scenario with no fleet behind it: agents drift, and the last has a fault."""
    scenario, waiting = scenario_from_dict(data | {"name": MARKUP}), Waiting("")
    view, count = FleetView(scenario), len(scenario.agents)
    host = SimpleNamespace(
        monotonic=time.monotonic, latch=SimpleNamespace(state=None, stopped=False)
    )
    fault = DiagnosticStatus(
        level=DiagnosticStatus.ERROR, name=f"/agent_{count}/plant_sim", message=MARKUP
    )
    waiting.take(serialize_message(DiagnosticArray(status=[fault])))
    tell(view)
    with contextlib.closing(LivePage(host, scenario, view, waiting, 0, 0.15)) as page:
        for step in range(1, 11):
            for agent, x in enumerate((scenario.y0 - scenario.offsets) * np.exp(-step / 20), 1):
                state = messages.AgentState(active=True, x=x.tolist())
                view.on_state(agent, serialize_message(state), 0)
            view.refresh(0, 1)
            view.bodies.take("pose", 1, pose(1.2, 0.9, 0.5), time.monotonic())
            page.update(step, math.inf, f"waiting: {MARKUP}", None, None)
        yield page


def robots():
    data = shipped("rendezvous", obstacles=[{"center": [0, -2.5], "radius": 0.4}])
    del data["actuator"]  # a robot that drifts can have no radius
    for agent in data["agents"]:
        agent["robot"]["radius"] = 0.15
    return data | {"arena": {"low": [-3.5, -3.5], "high": [3.5, 3.5]}}


def private():
    data = shipped(curvature=[0.5, 2])
    del data["agents"][0]["objective"]
    return data


STAGES = {
    "hundred": (lambda: shipped("hundred_agents"), "The error is"),
    "allocation": (lambda: shipped("dispatch14"), "The error is"),
    "robots": (robots, "The error is"),
    "private": (private, "The error is not known. The disagreement is"),
}


@pytest.mark.parametrize("kind", STAGES)
@pytest.mark.any_load
def test_each_kind_of_fleet_is_drawn_and_text_stays_text(browser, kind):
    data, figures = STAGES[kind]
    with staged(data()) as page:
        open_page(browser, page.url)
        shows(browser, "figures", figures)
        assert MARKUP in text(browser, "name")
        assert MARKUP in text(browser, "health").splitlines()[0]  # the worst comes first
        assert not browser.find_elements("css selector", "img, b")
        assert_drawn(browser)


def tell_routes(view):
    """In two_rooms: alice drives, bob waits for her, carol says nonsense, and dave is parked."""
    driving = RouteStatus("driving", 1, points=((-2.5, 1.5), (0, 0), (2.5, -1.5)), proved=True)
    waiting = RouteStatus("waiting", 1, waits_for=(1, 9), note=MARKUP)
    for agent, said in enumerate([driving.to_json(), waiting.to_json(), "[", driving.to_json()], 1):
        view.on_route(agent, serialize_message(String(data=said)))
    view.parked = {4: Parked(4, (2.0, -1.0), 0.3)}


@pytest.mark.any_load
def test_the_page_shows_the_walls_the_routes_and_who_waits_for_whom(browser):
    with staged(shipped("two_rooms"), tell_routes) as page:
        open_page(browser, page.url)
        shows(browser, "routes-note", f"Arrival is not proved: {MARKUP}")
        rows = [" ".join(row.split()) for row in text(browser, "routes").splitlines()]
        assert rows == ["alice driving", "bob waiting alice", "carol not known", "dave parked"]
        assert not browser.find_elements("css selector", "img, b")
        assert_drawn(browser)
        solid, route = browser.execute_script(
            """const c = document.getElementById("fleet");
               const d = c.getContext("2d").getImageData(0, 0, c.width, c.height).data;
               return [i => d[i] == 0xb4 && d[i + 3] == 255, i => !d[i] && d[i + 3] == 0x38].map(
                 fits => d.filter((_, i) => i % 4 == 0 && fits(i)).length)"""
        )
        assert solid > 3000 and route > 500


@pytest.mark.any_load
def test_the_markers_show_the_same():
    scenario = load_scenario("two_rooms")
    view = FleetView(scenario)
    tell_routes(view)
    for agent, x in enumerate(scenario.y0 - scenario.offsets, 1):
        view.on_state(agent, serialize_message(messages.AgentState(active=True, x=x.tolist())), 0)
    view.bodies.take("pose", 1, pose(-1.5, 1.0, 0.0), 0)
    view.refresh(0, 1)
    message = Markers(scenario).draw(view, Time())
    drawn = {(shape.ns, shape.id): shape for shape in message.markers if shape.action == Marker.ADD}

    def points(*key):
        return np.array([[point.x, point.y] for point in drawn[key].points])

    assert len(points("walls", 0)) == 2 * 12 and [0.1, 0.45] in points("walls", 0).tolist()
    assert points("routes", 1).tolist() == [[-2.5, 1.5], [0, 0], [2.5, -1.5]]
    np.testing.assert_allclose(points("waits", 0)[:2], [[-1.5, -1.8], [-1.5, 0.9]])
    np.testing.assert_allclose(points("goals", 0), scenario.offsets)
    np.testing.assert_allclose(points("goal_headings", 0)[12:14], [[-2.5, -1], [-2.8, -1]])
    assert [drawn["names", agent].text for agent in (1, 4)] == ["alice", "dave (parked)"]
    assert (drawn["bodies", 4].pose.position.x, drawn["bodies", 4].scale.x) == (2, 0.6)
    assert MARKUP in drawn["unproved", 0].text
    assert not {("routes", 4), ("optimum", 0), ("links", 0)} & drawn.keys()
    assert len(serialize_message(message)) < 15_000


@pytest.mark.any_load
def test_the_page_tells_of_a_stall_of_the_end_and_of_a_wrong_address(browser):
    with staged(shipped()) as page:
        open_page(browser, page.url)
        shows(browser, "figures", "The error is")
        browser.find_element("id", "stop").click()
        shows(browser, "state", "The data is stale")
        shows(browser, "request", "NOT confirmed")
        page.end("a guard stopped the fleet")
        shows(browser, "state", "The run has ended")
        assert "cut short: a guard" in text(browser, "detail")
        open_page(browser, page.url.partition("#")[0])
        shows(browser, "state", "does not belong to the run")
        assert not text(browser, "health")


@contextlib.contextmanager
def other_site():
    class Blank(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(b"<!doctype html><title>other</title><body>")

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Blank) as site:
        threading.Thread(target=site.serve_forever, args=(0.05,)).start()
        try:
            yield f"http://127.0.0.1:{site.server_port}/"
        finally:
            site.shutdown()


# The other page is even given the token. Each attempt is over when this returns.
_ATTEMPTS = """
const [url, header, done] = arguments, { origin, hash } = new URL(url);
const add = (tag, values) =>
  document.body.appendChild(Object.assign(document.createElement(tag), values));
const loaded = frame => new Promise(resolve => { frame.onload = resolve; });
const outcome = (path, options) => fetch(origin + path, options).then(a => a.type, () => "failed");
const headers = { [header]: hash.slice(1) };
(async () => {
  const sent = loaded(add("iframe", { name: "answer" }));
  add("form", { method: "post", action: `${origin}/stop`, target: "answer" }).submit();
  await Promise.all([sent, loaded(add("iframe", { id: "framed", src: url }))]);
  done(await Promise.all([
    outcome("/stop", { method: "POST", headers }),
    outcome("/stop", { method: "POST", headers, mode: "no-cors" }),
    outcome("/state?after=0", { headers }),
  ]));
})();
"""


@pytest.mark.any_load
def test_a_fleet_is_shown_and_only_its_own_page_stops_it(browser, three, tmp_path):
    with (
        Fleet(three, tmp_path / "out", "--view", "--agents-per-process", "3") as fleet,
        Watcher(fleet.domain, [1, 2, 3]) as watcher,
    ):
        pattern = r"live page: (http://127\.0\.0\.1:(\d+)/#(\S+))\n"
        url, port, token = wait_until(lambda: re.search(pattern, fleet.stderr), "the URL").groups()
        wait_until(lambda: watcher.error([0, 0]) < math.inf, "the start")

        with other_site() as site:
            browser.get(site)
            assert browser.execute_async_script(_ATTEMPTS, url, TOKEN_HEADER) == ["failed"] * 3
            browser.switch_to.frame(browser.find_element("id", "framed"))
            assert not browser.find_elements("id", "stop")
            browser.switch_to.default_content()

        open_page(browser, url)
        shows(browser, "state", "3 of 3 agents are active")
        shows(browser, "health-summary", "ok: 3")
        shows(browser, "figures", "The bound ε is 0")
        watcher.converge([-0.75, 0.25], math.inf, steps=25)  # the supervisor has had its turns
        assert not watcher.saw("stop")
        assert_drawn(browser)

        (button,) = browser.find_elements("css selector", "button, a, form, input")
        button.click()
        shows(browser, "state", f"The fleet is stopped: {STOP_REASON}")
        shows(browser, "detail", "Every agent reports that it is holding")
        shows(browser, "health", "fleet stop")
        assert not any(command.active or any(command.u) for command in watcher.command.values())
        assert ask(int(port), token, "POST", "/resume").status == 404
        button.click()  # it is no toggle
        wait_until(lambda: not text(browser, "request"), "the second press")
        assert "stopped" in text(browser, "state") and not watcher.saw("resume")

        assert watcher.call(Trigger, "/resume", Trigger.Request()).success
        shows(browser, "state", "3 of 3 agents are active")
        assert "verdict" in fleet.end() and token not in fleet.stdout
        wait_until(lambda: re.search("has ended|is stale", text(browser, "state")), "the end")
    stops = read_bag(tmp_path / "out" / "bag")["/stop_state"]
    assert {stop.reason for stop in stops if stop.stopped} == {STOP_REASON}
