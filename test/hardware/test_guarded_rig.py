"""Two servos on serial boards, one of them faulty, judged by where they really are."""

import contextlib
from types import SimpleNamespace

import pytest
from support.fleet import Fleet, Watcher, domain_environment, messages, wait_until
from support.freezing import freeze
from support.guarded import RIG
from support.scenarios import cli, write_scenario
from support.servo_board import ServoBoard

STEP = 20 / 1024


@contextlib.contextmanager
def rig(folder, *arguments, prepare=lambda board: None, **first):
    links = [str(folder / name) for name in "ab"]
    agents = [
        a | {"hardware": {"port": port}} for a, port in zip(RIG["agents"], links, strict=True)
    ]
    path = write_scenario(folder, RIG | {"agents": agents}, certified=True)
    with ServoBoard(links[0], 1, **first) as one, ServoBoard(links[1], 2, step=STEP) as two:
        prepare(one)
        with (
            Fleet(path, folder / "run", *arguments) as fleet,
            Watcher(fleet.domain, [1]) as watcher,
        ):
            yield SimpleNamespace(fleet=fleet, watcher=watcher, one=one, two=two)


def resume(running):
    assert (
        cli("resume", "--timeout", 30, env=domain_environment(running.fleet.domain)).returncode == 0
    )


def settles(running, at=(1.5, 1.5)):
    def there():
        gaps = running.one.position - at[0], running.two.position - at[1]
        return max(map(abs, gaps)) < 0.05

    wait_until(there, f"the true positions to reach {at}")


@pytest.mark.parametrize(
    ("fault", "guard", "words"),
    [
        ({"prepare": lambda board: setattr(board, "freeze_after", 0.5)}, "model", "not follow"),
        ({"lag": 0.25}, "model", "plant.lag"),
    ],
    ids=["frozen", "lag"],
)
def test_a_runaway_is_stopped_and_the_run_fails(tmp_path, fault, guard, words):
    with rig(tmp_path, "--duration", "60", **fault) as running:
        assert running.fleet.wait() == 1
        (event,) = running.watcher.saw("guard_stop")
        assert event.agent == 1 and event.detail.startswith(guard) and words in event.detail
        assert words in running.fleet.result()["reason"]
    assert max(running.one.peak, running.two.peak) < 15
    assert running.one.u == running.two.u == 0


def test_swapped_leads_are_stopped_again_after_a_resume_until_they_are_mended(tmp_path):
    with rig(tmp_path, gain=-0.8, applied=False) as running:
        watcher = running.watcher
        for count in (1, 2):
            wait_until(lambda n=count: len(watcher.saw("guard_stop", 1)) == n, "the stop")
            assert watcher.saw("guard_stop")[-1].detail.startswith("sign: ")
            health = watcher.diagnostics
            wait_until(
                lambda h=health: "sign" in h["/agent_1/hardware_bridge"].get("message", ""), "it"
            )
            running.one.gain = -0.8 if count == 1 else 0.8
            resume(running)
        settles(running)
        assert len(watcher.saw("guard_stop")) == 2
    assert max(running.one.peak, running.two.peak) < 15


def test_an_encoder_that_restarts_holds_its_agent_until_the_user_resumes(tmp_path):
    with rig(tmp_path, step=STEP) as running:
        watcher, board = running.watcher, running.one

        def stays_held():
            wait_until(
                lambda: watcher.measurement[1].status == messages.Measurement.FAULT, "a hold"
            )
            place, first = board.position, watcher.measurement[1].step
            wait_until(lambda: watcher.measurement[1].step > first + 100, "time to disobey")
            assert board.position == pytest.approx(place, abs=0.02) and board.u == 0

        settles(running)
        board.reboot(keeps_count=True)
        wait_until(lambda: watcher.saw("hardware_ok", 1) and board.u, "it to rejoin by itself")
        assert not watcher.saw("reading_jumped")

        board.reboot(keeps_count=False)
        assert (
            "jumped from 1." in wait_until(lambda: watcher.saw("reading_jumped", 1), "it")[0].detail
        )
        stays_held()
        health = watcher.diagnostics
        wait_until(lambda: "jumped" in health["/agent_1/hardware_bridge"]["message"], "diagnostics")
        assert health["/agent_1/hardware_bridge"]["level"] == b"\x02"
        board.zero = 0.0  # the user homes it
        resume(running)
        wait_until(lambda: watcher.saw("reading_accepted", 1) and board.u, "the release")
        settles(running)

        bridge, before = running.fleet.child("hardware_bridge_1"), watcher.measurement[1].instance
        freeze(bridge)
        board.reboot(keeps_count=False)  # as when a new bridge opens the port
        bridge.kill()
        wait_until(lambda: len(watcher.saw("reading_jumped", 1)) == 2, "the new bridge to see it")
        wait_until(lambda: watcher.measurement[1].instance != before, "its samples")
        stays_held()
        assert not watcher.saw("guard_stop")


def test_a_board_far_from_x0_ends_the_run_before_anything_moves(tmp_path):
    with rig(tmp_path, "--duration", "60", position=30.0) as running:
        assert running.fleet.wait() == 1
        reason = running.fleet.result()["reason"]
    assert "agent 1" in reason and "starts at 30" in reason and "certified region" in reason
    assert (running.one.position, running.two.position) == (30, 0)
    assert running.one.driven_at is None and running.two.driven_at is None


def test_it_starts_once_it_is_inside_the_region_and_a_new_controller_rejoins(tmp_path):
    with rig(tmp_path, position=30.0) as running:
        watcher = running.watcher
        wait_until(lambda: watcher.saw("guard_stop", 1), "the refusal")
        supervisor = running.fleet.child("supervisor")
        freeze(supervisor)  # no time stands in for its check
        resume(running)
        first = wait_until(lambda: watcher.measurement.get(1), "a sample").step
        wait_until(lambda: watcher.measurement[1].step > first + 100, "time to disobey")
        supervisor.resume()
        wait_until(lambda: len(watcher.saw("guard_stop", 1)) == 2, "a second refusal")
        assert running.one.driven_at is None and running.two.driven_at is None
        running.one.position = -0.7
        first = wait_until(lambda: watcher.measurement.get(1), "a sample").step
        wait_until(lambda: watcher.measurement[1].step > first + 20, "the new place to be heard")
        resume(running)
        settles(running)
        before = len(watcher.saw("started", 1))
        running.fleet.child("agent_controller_1").kill()
        wait_until(lambda: len(watcher.saw("started", 1)) > before, "the restart")
        settles(running)
        assert len(watcher.saw("guard_stop")) == 2
