"""The helpers on which the other tests rest."""

import socket
import sys

import pytest
from support import design_cache
from support.certificates import scalar_fleet
from support.domains import private_domain
from support.waiting import wait_until

from robustcoord_ros import methods
from robustcoord_ros.lmi import interior_point
from robustcoord_ros.reading import scenario_from_dict

GIVEN_GAIN = scalar_fleet(gain=[[-10, 0, 5, -2.5]], coupling=0.5, design={"delay": 0})


@pytest.mark.slow
def test_a_design_is_kept_for_its_own_scenario_and_source_alone(tmp_path, monkeypatch):
    def certify(**changes):
        return methods.certify(scenario_from_dict(GIVEN_GAIN | changes)).to_json()

    fresh = certify(), certify(period=0.01)
    assert fresh[0] != fresh[1]
    monkeypatch.setattr(design_cache, "folder", design_cache.current_folder(tmp_path))
    assert (certify(), certify(period=0.01)) == fresh

    monkeypatch.delattr(interior_point, "_iterate")  # from here on nothing can be solved
    assert (certify(), certify(period=0.01)) == fresh
    entries = set(design_cache.folder.iterdir())
    assert certify(name="another design with the same programs")
    assert len(set(design_cache.folder.iterdir()) - entries) == 1  # the design itself
    monkeypatch.setattr(design_cache, "_source_digest", lambda: "edited")
    monkeypatch.setattr(design_cache, "folder", design_cache.current_folder(tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["edited"]
    with pytest.raises(NameError, match="_iterate"):
        certify()


def test_a_domain_in_use_is_passed_over(tmp_path, monkeypatch):
    taken = private_domain()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # the other tests keep their turn
    with socket.socket(type=socket.SOCK_DGRAM) as participant:
        participant.bind(("127.0.0.1", 7410 + 250 * taken))
        assert taken not in {private_domain() for _ in range(80)}


@pytest.mark.ros
def test_a_wait_fails_with_the_cause_when_a_process_ends_and_no_orphan_is_left(monkeypatch):
    import psutil
    from support.fleet import Program

    monkeypatch.setattr("support.waiting._GRACE", 0)
    code = (
        "import subprocess, sys;"
        "print(subprocess.Popen(['sleep', '600'], start_new_session=True).pid);"
        "sys.exit('no such port')"
    )
    with Program([sys.executable, "-c", code], 0) as program:
        with pytest.raises(AssertionError, match="ended with status 1: no such port"):
            wait_until(lambda: False, "what cannot come")
        orphan = psutil.Process(int(program.stdout))
    wait_until(lambda: not orphan.is_running() or orphan.status() == "zombie", "the orphan's end")
