"""Verdicts rest on the fields of events. Only a bag without them is read by its sentences."""

import csv
import json
from dataclasses import fields, replace
from pathlib import Path
from typing import get_args

import pytest
from analysis.test_robots import LEFT, driven, pair
from support.bags import Line, event, healthy, write_bag

from robustcoord_ros.analysis.pipeline import analyze, assess
from robustcoord_ros.analysis.report import exports
from robustcoord_ros.bag import migration
from robustcoord_ros.model.events import Cause, Event, Fields, Kind, decode, encode
from robustcoord_ros.robots.physics.contacts import Contact
from robustcoord_ros.safety.trip import Trip

FROZEN = "the reading is frozen: check the sensor"
GUARD = Event(
    7, 2, "guard_stop", f"model: {FROZEN}",
    Fields(guard="model", explanation=FROZEN, stop_reason=f"agent 2: {FROZEN}"),
)  # fmt: skip
LINK = Fields(cause="link")
ODOMETRY = Fields(cause="odometry")
# Events with the sentences of release 0.2.0, and the breaches and touches that they stand for.
STORIES = {
    "guard": ([GUARD], [("guard", (2,), 7, 7)], []),
    "two delays": (
        [
            Event(2, 2, "delay_uncertified", "odometry was 300 ms old", ODOMETRY),
            Event(3, 2, "delay_uncertified", "data came 90 ms late; 40 ms is certified", LINK),
            Event(4, 2, "delay_certified", "", LINK),
            Event(6, 2, "delay_certified", "odometry", ODOMETRY),
        ],
        [("delay", (2,), 1, 5), ("delay", (2,), 2, 3)],
        [],
    ),
    "twins": (
        [Event(5, 1, "duplicate_id", "two processes claim agent 3; only", Fields(agents=(3,)))],
        [("identity", (3,), 5, 5)],
        [],
    ),
    "contacts": (
        [
            Event(3, 0, "contact", "agents 1 and 3", Fields(agents=(1, 3))),
            Event(3, 0, "contact", "agent 2 and a wall", Fields(agents=(2,), wall=True)),
            Event(4, 0, "contact", "agent 2 and obstacle 4", Fields(agents=(2,), obstacle=4)),
            Event(5, 0, "contact", "agents 1 and 3", Fields(agents=(1, 3))),
        ],
        [],
        [(1, 3), (2,), (2,)],
    ),
}
# The first is another language. The others say what the old patterns look for, and are wrong.
REWORDINGS = ("äänestä riippumatta", "odometry: agent 1", "agent 1: agents 1 and 2")


def plain(each):
    return event(each.time, each.agent, each.kind, each.detail)


def typed(each, payload=None):
    payload = encode(each.detail, each.fields) if payload is None else payload
    return replace(plain(each).but(detail=payload), kind="typed_events")


def both(events):
    return [line for each in events for line in (plain(each), typed(each))]


def judged(folder, lines):
    quiet = ("events", "/diagnostics")
    start = [line for line in healthy()[3] if line.time < 8 and line.kind not in quiet]
    bag = folder / str(len(list(folder.iterdir())))
    return analyze(write_bag(bag, [*start, *lines], lockstep=True))


def findings(result):
    spans = [
        (b.assumption, b.agents, round(b.start, 2), round(b.end, 2)) for b in result.run.breaches
    ]
    return spans, [touch.agents for touch in result.run.bodies.touches]


@pytest.mark.slow
@pytest.mark.parametrize("story", STORIES)
def test_rewording_changes_no_verdict(tmp_path, story):
    events, breaches, touches = STORIES[story]
    expected = judged(tmp_path, both(events))
    assert findings(expected) == (breaches, touches)
    for words in REWORDINGS:
        said = [
            replace(e, detail=words, fields=replace(e.fields, explanation=words)) for e in events
        ]
        result = judged(tmp_path, both(said))
        assert findings(result) == (breaches, touches)
        assert (result.verdict, result.exit_status) == (expected.verdict, expected.exit_status)
        assert len(result.run.events) == len(events)


@pytest.mark.slow
@pytest.mark.parametrize("story", STORIES)
def test_either_topic_alone_or_a_mixture_gives_the_same_result(tmp_path, story):
    events = STORIES[story][0]
    expected = judged(tmp_path, both(events))
    for lines in (map(plain, events), map(typed, events), [*both(events[1:]), plain(events[0])]):
        result = judged(tmp_path, lines)
        assert result.to_dict() | {"name": 0} == expected.to_dict() | {"name": 0}
        assert set(result.run.events) == set(events)


def test_a_stops_reason_names_a_guard_only_in_a_bag_without_typed_events(tmp_path):
    content = {"revision": 1, "stopped": True, "reason": "agent 2: its battery is low"}
    stop = Line(7, 0, "stop_state", "robustcoord/msg/Stop", content)
    started = Event(0, 1, "started")
    assert findings(judged(tmp_path, [stop, *both([started])])) == ([], [])
    assert findings(judged(tmp_path, [stop, plain(started)])) == ([("guard", (2,), 7, 7)], [])


def test_a_reworded_contact_is_the_same_touch_as_the_overlap_of_the_radii():
    through = [(0, 1, 0), (5, 0, 0.2), (10, -1, 0)]
    contact = Event(5, 0, "contact", "a bump", Fields(agents=(1, 2)))
    result = assess(replace(driven((LEFT, through), 12), events=[contact]), *pair())
    assert [touch.agents for touch in result.run.bodies.touches] == [(1, 2)]


MALFORMED = [
    "", "{", "[]", "null", "[" * 100_000, "{}", '{"text": 1}', '{"text": "\\ud800"}',
    *(
        f'{{"text": "", {entry}}}'
        for entry in (
            '"guard": null', '"guard": "\\udc00"', '"wall": 1', '"obstacle": NaN', '"cause": []',
            '"agents": 2', '"agents": [0]', '"agents": [true]', '"agents": [[1]]',
            f'"agents": [{"9" * 30}]', f'"obstacle": {"9" * 5000}',
        )
    ),
]  # fmt: skip


def test_malformed_fields_are_refused_and_unknown_ones_skipped():
    assert [payload[:40] for payload in MALFORMED if decode(payload)] == []
    assert decode('{"text": "t", "agents": [2], "later": {}}') == ("t", Fields(agents=(2,)))


def test_malformed_fields_hide_no_guard(tmp_path):
    broken = [typed(GUARD, payload) for payload in MALFORMED]
    whole = judged(tmp_path, [plain(GUARD), *broken])
    assert whole.run.events == [GUARD]
    alone = judged(tmp_path, broken)
    assert alone.reason.startswith("A guard of agent 2 stopped the fleet at 7 s. The recording")
    for result in (whole, alone):
        assert any(f"{len(MALFORMED)} of the messages" in each for each in result.warnings)


def test_the_exports_keep_their_columns_and_keys(tmp_path):
    result = judged(tmp_path, both([GUARD]))
    exports.events_csv(result, tmp_path / "events.csv")
    exports.series_json(result, tmp_path / "series.json")
    released = {"time": 7.0, "agent": 2, "kind": "guard_stop", "detail": GUARD.detail}
    (row,) = csv.DictReader((tmp_path / "events.csv").read_text().splitlines())
    assert row == {key: str(value) for key, value in released.items()}
    (entry,) = json.loads((tmp_path / "series.json").read_text())["events"]
    assert entry.items() >= (released | {"guard": "model"}).items()
    assert tuple(result.run.events[0]) == tuple(released.values())


@pytest.mark.parametrize(
    ("kind", "sentence", "expected"),
    [
        ("link_down", "agent 12", Fields(agents=(12,))),
        ("bad_message", "dropped a message on the topic of agent 4: NaN", Fields(agents=(4,))),
        ("duplicate_id", "two plants claim agent 1; only the first is", Fields(agents=(1,))),
        ("holding", "fleet stop", Fields(cause="stop")),
        ("holding", "the plant cannot reach its actuator", Fields(cause="plant_fault")),  # 0.1.0
        ("delay_uncertified", "a reading was 90 ms old when its", Fields(cause="reading")),
        ("delay_certified", "reading", Fields(cause="reading")),
        ("stop", "asked through the service", Fields()),
        ("contact", "agent 3 and the table", Fields(agents=(3,))),
        ("contact", "agent " + "9" * 5000, Fields(agents=(999_999,))),
        ("contact", "", Fields()),
        ("a kind of the user's", "agent 1", Fields()),
    ],
    ids=lambda value: str(value)[:20],
)
def test_released_sentences_are_migrated(kind, sentence, expected):
    assert migration.with_fields(Event(0, 1, kind, sentence)).fields == expected


def test_todays_sentences_still_serve_a_bag_without_typed_events():
    trip = Trip("range", "it is out of range")
    sent = [Event(0, 1, "guard_stop", trip.detail, trip.fields)]
    for contact in (Contact(0, "robot", 1), Contact(1, "obstacle", 2), Contact(0, "wall", 3)):
        sent.append(Event(0, 0, "contact", contact.names([7, 4]), contact.fields([7, 4])))
    for each in sent:
        assert replace(migration.with_fields(each).fields, stop_reason="") == each.fields


def test_the_manual_lists_every_kind_field_and_cause():
    manual = (Path(__file__).parents[2] / "docs/reference/nodes.md").read_text("utf-8")
    names = [*get_args(Kind), *get_args(Cause), *(field.name for field in fields(Fields))]
    assert [name for name in names if name and f"`{name}`" not in manual] == []
