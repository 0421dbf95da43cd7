"""Mission agents on a seeded, hostile network, each with a machine that can be pushed.

Each message is packed and unpacked, and a restarted agent has only what its store had saved.
"""

import heapq
import math
from dataclasses import replace

import numpy as np
from support.certificates import certified
from support.own_parts import named
from support.problems import fleet

from robustcoord_ros.methods import Agents, Message, MissionAgent, mission_role
from robustcoord_ros.model.mission.exchange import exchange_of_places
from robustcoord_ros.model.optimisation.central import solve
from robustcoord_ros.model.parked import next_revision
from robustcoord_ros.nodes.controller import mission_store
from robustcoord_ros.reading import scenario_from_dict
from robustcoord_ros.reading.scenario.mission import StepReader
from robustcoord_ros.reading.syntax.field import Field

LINK_TIMEOUT = 25  # periods
CLOSING = 0.3  # the share of its error that a machine removes in a period


def costs(size=4, **more):
    return [
        {"objective": {"type": "quadratic", "weight": 1 + i % 3, "center": i}} | more
        for i in range(size)
    ]


class Fleet:
    """`wrong` is added to the optimiser's plan, which is otherwise the optimum of the costs held.

    Agent i steps once in `strides[i]` ticks, so its count of periods falls behind.
    """

    def __init__(self, agents, folder, seed=0, loss=0.0, delay=0, p=1, **keys):
        self.scenario = scenario = scenario_from_dict(fleet(agents, p, **keys))
        size = len(scenario.agents)
        design = {key: keys[key] for key in ("problem", "optimiser", "graph") if key in keys}
        design |= {"tracker": named("Proportional"), "input_limit": 10}  # so none is designed
        _, certificate = certified(fleet(agents, p, method="tracking", **design))
        everyone = Agents.of(scenario)
        self.period = scenario.period
        self.roles = [
            mission_role(
                certificate,
                everyone.part(np.array([row]), self.period)[0],
                agent.task,
                [step.share(row + 1) for step in scenario.mission] if scenario.moves else None,
            )
            for row, agent in enumerate(scenario.agents)
        ]
        self.reader = StepReader(size, p, scenario.problem == "allocation")
        self.rng = np.random.default_rng(seed)
        self.loss, self.delay = loss, delay
        self.agents = [MissionAgent(role) for role in self.roles]
        self.rows = range(size)
        self.y = np.array(scenario.y0, float)
        self.wrong = 0.0
        self.strides = [1] * size
        self.held, self.stuck, self.dead_edges = set(), set(), set()
        self.revisions, self.untold = {}, []  # of parked robots; (row, arguments) on their way
        self.tick = 0
        self.events = []  # (tick, kind, fields)
        self.errors = []  # at each tick, the farthest true output from the true optimum
        self.begun = [[] for _ in self.rows]  # the steps that each agent has taken up
        self._folder = folder
        self._resumed = set()
        self._heard = [{} for _ in self.rows]  # by the sender: (sent, received, message)
        self._flying = []
        self._solved = ([], None)

    def step_of(self, entry):
        return self.reader.step(Field(entry, "", "step"))

    def offer(self, number, entry, rows=None):
        for row in self.rows if rows is None else rows:
            self.agents[row].offer(number, self.step_of(entry).share(row + 1))

    def restart(self, row, memory=True):
        path = self._folder / f"{row}.json"
        if not memory:
            path.unlink(missing_ok=True)
        nonce = int(self.rng.integers(1, 2**52))
        self.agents[row] = MissionAgent(
            self.roles[row], mission_store.load(path, self.reader), nonce
        )
        self._heard[row] = {}

    @property
    def living(self):
        return np.array([not self.revisions.get(row + 1, 0) % 2 for row in self.rows])

    def park(self, row, parked=True, heir=None, at_once=True):
        """Otherwise each agent is told in its own time."""
        revision = self.revisions[row + 1] = next_revision(self.revisions.get(row + 1, 0), parked)
        tasks = [agent.task for agent in self.agents]
        places = None if heir is None else exchange_of_places(tasks, row + 1, heir + 1)
        self.untold += [(each, (row + 1, revision, places)) for each in self.rows]
        if at_once:
            self._tell(1.0)

    def _tell(self, chance):
        waiting = []
        for row, arguments in self.untold:
            if self.rng.random() < chance:
                self.agents[row].park(*arguments)
                self._save(row)
            else:
                waiting.append((row, arguments))
        self.untold = waiting

    def _save(self, row):
        memory = self.agents[row].memory
        if memory.unsaved:
            mission_store.save(self._folder / f"{row}.json", memory)
            memory.unsaved = False

    def ticks_of(self, kind, step=None):
        return [t for t, k, fields in self.events if k == kind and step in (None, fields.step)]

    def run_until(self, condition, most=3000):
        for _ in range(most):
            if condition():
                return
            self.run(1)
        raise AssertionError(f"not after {most} ticks: {self.events}")

    def run(self, ticks):
        for _ in range(ticks):
            self.tick += 1
            self._tell(0.1)
            while self._flying and self._flying[0][0] <= self.tick:
                _, sent, source, target, message = heapq.heappop(self._flying)
                if sent > self._heard[target].get(source, (0,))[0]:
                    self._heard[target][source] = (sent, self.tick, message)
            optimum = self.optimum()
            offsets = np.array([agent.task.offset for agent in self.agents])
            pose = self.agents[0].outside
            gaps = self.y - offsets - (optimum if pose is None else pose)
            self.errors.append(float(np.linalg.norm(gaps[self.living], axis=1).max()))
            self._resumed |= self.held
            for row in self.rows:
                if row not in self.held and self.tick % self.strides[row] == 0:
                    self._step(row, optimum[row] + self.wrong)

    def optimum(self):
        """At rest, by the central solver, with a row for each agent."""
        problems = [agent.task.problem for agent in self.agents]
        if (key := (problems, self.living.tolist())) != self._solved[0]:
            found = solve(problems, self.living, self.y.shape[1])
            self._solved = (key, np.broadcast_to(found.point, self.y.shape))
        return self._solved[1]

    def _step(self, row, plan):
        agent, role = self.agents[row], self.roles[row]
        known = [self._heard[row].get(n - 1, (0, -math.inf, None)) for n in role.neighbours]
        heard = [m if self.tick - at <= LINK_TIMEOUT else None for _, at, m in known]
        agent.step(self.y[row].copy(), plan, heard, row in self._resumed)
        self._resumed.discard(row)
        memory = agent.memory
        self._save(row)
        self.events += [(self.tick, kind, fields) for kind, _, fields in agent.take_events()]
        state = memory.header.state
        if state.steps and not memory.lost and state.step not in self.begun[row]:
            self.begun[row].append(state.step)
        reference = agent.reference
        point = reference.point + plan * reference.adds_plan if reference else plan
        assert np.isfinite(point).all()
        if row not in self.stuck:
            self.y[row] += CLOSING * (point - self.y[row])
        if agent.message:
            self._send(row, Message.unpacked(agent.message.packed()))

    def _send(self, row, message):
        assert message
        for target in (number - 1 for number in self.roles[row].neighbours):
            if frozenset((row, target)) not in self.dead_edges and self.rng.random() >= self.loss:
                arrival = self.tick + 1 + int(self.rng.integers(self.delay + 1))
                heapq.heappush(self._flying, (arrival, self.tick, row, target, message))

    def alter_centre(self, row, center):
        cost = self.agents[row].task.problem.objective
        spec = cost.spec | {"center": [center]}
        self.agents[row].alter({"objective": replace(cost, center=np.array([center]), spec=spec)})

    def check_never_early(self, steps):
        """Each step that was done had every output within its distance, for its time to hold."""
        for tick, kind, fields in self.events:
            if kind == "step_done":
                step = steps[fields.step]
                began = max(self.ticks_of("step_started", fields.step))
                near = np.array(self.errors[began - 1 : tick]) <= step["within"]
                needed = round(step.get("hold", 0) / self.period) + 1
                runs = np.convolve(near, np.ones(needed, int), "valid")
                assert len(near) >= needed and runs.max() == needed, (tick, fields)
