"""A small real fleet around boards that the test owns."""

import contextlib
import json

import numpy as np
from rclpy.qos import QoSProfile, ReliabilityPolicy
from support.fleet import Fleet, Watcher, messages, wait_until
from support.scenarios import CONSTANT, shipped, write_scenario

TIMEOUT = 0.5
OPTIMUM = np.array([-0.75, 0.25])


def three_agents(*hardware, **changes):
    """The first three of the paper's agents at 50 Hz, the first ones with this hardware."""
    data = shipped(
        period=0.02,
        actuator=CONSTANT,
        safety={"command_timeout": TIMEOUT},
        **changes,
    )
    data["agents"] = data["agents"][:3]
    for agent, board in zip(data["agents"], hardware, strict=False):
        agent["hardware"] = board
    return data


def readings(bag, agent):
    """The recorded measurements of an agent, but for those taken while its board was away."""
    samples = bag[f"/agent_{agent}/measurement"]
    return [sample for sample in samples if sample.status != messages.Measurement.FAULT]


class Loop:
    """The running fleet, and a record of every step that its controllers take."""

    def __init__(self, fleet, watcher, K):
        self.fleet, self.watcher, self._K = fleet, watcher, K
        deep = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)
        subscribe = watcher.node.create_subscription
        self._taps = {
            agent: [
                subscribe(kind, f"/agent_{agent}/{name}", lambda _: None, deep)
                for kind, name in ((messages.AgentState, "state"), (messages.Command, "command"))
            ]
            for agent in (1, 2)
        }

    def converge(self, within=0.03):
        self.watcher.converge(OPTIMUM, within, timeout=60, steps=10)

    def begin(self):
        """Start from a settled fleet and a clean record."""
        self.converge()
        self.watcher.events.clear()
        self._before = {agent: self.integrators(agent)[-2:] for agent in self._taps}

    def reports(self, agent, *words):
        def said():
            events = self.watcher.saw("hardware_fault", agent)
            return any(all(word in event.detail for word in words) for event in events)

        wait_until(said, f"agent {agent} to report {words}", 30)

    def holds(self, *agents):
        """Wait for half a second of holding, in which a live integrator would wind up."""

        def holding():
            """If all of them hold, the time of each one's newest state."""
            states = [self.watcher.state.get(agent) for agent in agents]
            if not all(state and not state.active for state in states):
                return None
            return [state.stamp.sec + 1e-9 * state.stamp.nanosec for state in states]

        first = wait_until(holding, f"agents {agents} to hold", 30)
        wait_until(lambda: (now := holding()) and min(now) > max(first) + 0.5, "more", 30)

    def integrators(self, agent):
        """Return (step, K3 ζ + K4 η) for each active step since the last call.

        The integrators are not published, but u = K1 x + K2 v + K3 ζ + K4 η gives them away.
        """
        states, commands = (self._drain(tap) for tap in self._taps[agent])
        return [
            (state.step, np.array(commands[stamp].u) - self._K[:, :4] @ [*state.x, *state.v])
            for stamp, state in states.items()
            if stamp in commands
        ]

    @staticmethod
    def _drain(tap):
        found = {}
        while taken := tap.handle.take_message(tap.msg_type, False):
            if taken[0].active:
                found[taken[0].stamp.sec, taken[0].stamp.nanosec] = taken[0]
        return found

    def recovers(self, *agents):
        """The fleet settles again, and each hold moved the integrators no more than a step does."""
        self.converge()
        for agent in agents:
            steps, values = zip(*self._before[agent], *self.integrators(agent), strict=True)
            moves = np.linalg.norm(np.diff(values, axis=0), axis=1)
            gaps = np.diff(steps)
            assert (gaps > 3).any(), "the record holds no hold"
            assert moves[gaps > 3].max() <= 3 * moves[gaps == 1].max(), "wind-up"


@contextlib.contextmanager
def running(folder, data, **options):
    scenario = write_scenario(folder, data, certified=True)
    K = np.array(json.loads(scenario.with_suffix(".json").read_text())["K"])
    with (
        Fleet(scenario, folder / "run", **options) as fleet,
        Watcher(fleet.domain, (1, 2, 3)) as watcher,
    ):
        yield Loop(fleet, watcher, K)
