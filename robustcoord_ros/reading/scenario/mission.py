"""A scenario's `mission`, or one step that is sent to a running fleet."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from robustcoord_ros.model.local_problem import PARTS
from robustcoord_ros.model.mission.step import NOBODY, Change, Step
from robustcoord_ros.reading.scenario import goal, local_problem
from robustcoord_ros.reading.scenario.names import is_number, read_agent_number
from robustcoord_ros.reading.scenario.shared_keys import topic_name
from robustcoord_ros.reading.scenario.trajectory import may_move, without_curves
from robustcoord_ros.reading.syntax.document import like
from robustcoord_ros.reading.syntax.field import Field
from robustcoord_ros.reading.syntax.key import Key, array, non_negative, positive, scalar, text
from robustcoord_ros.reading.syntax.units import ANGLE, SIGNAL, TIME

MAX_STEPS = 10_000
OFFSET = may_move(array("The agent's place in a formation.", "formation_offset", SIGNAL))
_CHANGE = {**local_problem.KEYS, "offset": OFFSET, **goal.KEYS}
_TOPIC = {"topic": text("A topic with the leader's pose.", check=topic_name("/leader/pose"))}
_STEP = {
    "go_to": array("The point that becomes the fleet's optimum.", "move_to", SIGNAL),
    "shape": Key("New offsets, as a list or by name.", "formation", SIGNAL, form="array named"),
    "turn": scalar("The angle by which the formation turns to the left.", "rotate", ANGLE),
    "agents": Key("New parts of the agents' problems, by name.", form="named", keys=_CHANGE),
    "follow": Key("An agent, or a pose from outside.", "leader", form="text number", keys=_TOPIC),
    "speed": positive("The speed of the fastest agent, or the most of a pose's.", "", SIGNAL),
    "route_speed": positive("The highest speed of robots that go by routes.", "", SIGNAL),
    "within": positive("How near its goal every agent must be.", "tolerance", SIGNAL),
    "hold": non_negative("The seconds for which all must stay that near.", "", TIME),
    "timeout": positive("The seconds after which the step fails.", "", TIME),
}
MISSION = Key("The steps that the fleet takes in turn.", "steps", keys=_STEP, holds=Step, many=True)


@dataclass(frozen=True)
class StepReader:
    """For a fleet of `size` agents with `p` outputs. It imports no code.

    `private` has the numbers of the agents whose problems this copy of the scenario leaves out.
    With `headings`, an offset may end with a heading.
    """

    size: int
    p: int
    allocation: bool
    names: dict[str, int] = field(default_factory=dict)
    private: frozenset[int] = frozenset()
    headings: bool = False

    def mission(self, given: Field) -> tuple[Step, ...]:
        if len(items := given.items_if_any()) > MAX_STEPS:
            raise given.error(f"more than the limit of {MAX_STEPS:,} steps")
        return tuple(map(self.step, items))

    def step(self, given: Field) -> Step:
        given.only(*_STEP).filled(*_STEP)
        step: Step = MISSION.build(
            given,
            go_to=given["go_to"].vector(self.p) if given["go_to"] else None,
            agents=self._changes(given),
            follow=self._leader(given["follow"]),
        )
        for key in ("go_to", "follow"):
            if given[key] and self.allocation:
                raise given[key].error("an allocation has no common point; change a `demand`")
        if step.turn and self.p < 2:
            raise given["turn"].error("an output with one entry has nothing to turn")
        if step.speed and step.route_speed:
            raise given["route_speed"].error("a step has either this or `speed`; keep one")
        if step.go_to is not None and step.follow:
            raise given["follow"].error("a step cannot both follow and go to a point")
        for number, change in step.agents.items():
            led = isinstance(step.follow, int) and step.follow not in (NOBODY, number)
            if "objective" in change.names and (step.go_to is not None or led):
                key = "follow" if led else "go_to"
                raise given[key].error(f"replaces the cost that this step gives agent {number}")
            if step.turn and "offset" in change.curves:
                raise given["turn"].error("cannot turn an offset that has a trajectory")
        return step

    def change(self, entry: Field) -> Change:
        entry, curves = without_curves(entry.only(*_CHANGE), self.p)
        entry.filled(*_CHANGE)
        parts = local_problem.read_changes(entry, self.p, self.allocation)
        if entry["goal"] and self.allocation:
            raise entry["goal"].error(goal.NO_ALLOCATION)
        return Change(parts | goal.read_place(entry, self.p, self.headings), curves)

    def _changes(self, given: Field) -> dict[int, Change]:
        entries = self._by_agent(given["agents"])
        for number, offset in self._by_agent(self._shape(given["shape"])).items():
            entry = entries.get(number) or offset.child({}, offset.path)
            if entry["offset"]:
                raise offset.error("this step also gives that offset under `agents`; keep one")
            value = like(entry.value, entry.value | {"offset": offset.value})
            entries[number] = entry.child(value, entry.path)
        return {number: self._change_of(number, entries[number]) for number in sorted(entries)}

    def _change_of(self, number: int, entry: Field) -> Change:
        hidden = tuple(part for part in PARTS if entry.only(*_CHANGE)[part].is_word("private"))
        if not hidden:
            return self.change(entry)
        if number not in self.private:
            raise entry[hidden[0]].error(
                "`private` is only for a scenario's `mission`, and for an agent whose own problem "
                "this copy leaves out"
            )
        known = {part: value for part, value in entry.value.items() if part not in hidden}
        change = self.change(entry.child(like(entry.value, known), entry.path))
        return replace(change, private=hidden)

    def _shape(self, given: Field) -> Field:
        if not given or isinstance(given.value, dict):
            return given
        listed = isinstance(given.value, list) and len(given.value) == self.size
        if listed and any(isinstance(item, dict) for item in given.value):
            return given
        if self.headings and listed and all(isinstance(item, list) for item in given.value):
            return given
        width = self.p + (self.headings and given.matrix().shape == (self.size, self.p + 1))
        rows = given.matrix(self.size, width, "for an offset of each agent")
        return given.child(rows.tolist(), given.path)

    def _by_agent(self, given: Field) -> dict[int, Field]:
        """From a mapping by name or number, or from a list with an entry for each agent."""
        if not isinstance(given.value, dict):
            if len(items := given.items_if_any()) not in (0, self.size):
                raise given.error(f"expected {self.size} entries, or entries by the agents' names")
            return dict(enumerate(items, 1))
        found: dict[int, Field] = {}
        for label, value in given.value.items():
            entry = given.child(value, f"{given.path}.{label}")
            number = self._agent(given.child(label, given.path))
            if not entry or found.setdefault(number, entry) is not entry:
                raise entry.error("expected one entry for this agent, with a value")
        return found

    def _leader(self, given: Field) -> int | str | None:
        if isinstance(given.value, dict):
            return str(_TOPIC["topic"].read(given.only(*_TOPIC)["topic"]))
        if given.is_word("none") and "none" not in self.names:
            return NOBODY
        return self._agent(given) if given else None

    def _agent(self, label: Field) -> int:
        if not (self.names or is_number(label.value)):
            raise label.error(f"no agent is called '{label.text():.40}'; give its number, from 1")
        return read_agent_number(label, self.size, self.names)
