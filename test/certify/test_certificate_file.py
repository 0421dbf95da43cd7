import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.edits import JUNK, assert_refused, places

from robustcoord_ros.errors import InputError
from robustcoord_ros.methods import load_certificate, verify
from robustcoord_ros.methods.paper.certificate import PaperCertificate
from robustcoord_ros.reading import load_scenario

SAMPLE = Path(__file__).parents[1] / "data" / "v1" / "certificate.json"


def test_the_first_format_still_verifies():
    certificate = load_certificate(SAMPLE)
    assert verify(certificate) is None
    assert certificate.region and certificate.delay_proof and certificate.theorem1.holds
    assert json.loads(certificate.to_json()) == json.loads(SAMPLE.read_text())


def test_a_pipe_with_no_writer_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe.json")
    with pytest.raises(InputError, match=r"pipe\.json: is not valid JSON"):
        load_certificate(tmp_path / "pipe.json")


def test_a_new_field_in_the_class_changes_no_stored_checksum():
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Later(PaperCertificate):
        note: str = "a field of some later release"

    stored = Later.from_record(asdict(load_certificate(SAMPLE)))
    assert verify(stored) is None
    assert stored.to_json() == SAMPLE.read_text()


@pytest.mark.parametrize(
    ("content", "word"),
    [
        (b"", "JSON"),
        (b"\xff\xfe\x00", "JSON"),
        (b"[" * 100_000, "JSON"),
        (b"[]", "object"),
        (b"{}", "missing"),
        (b'{"format": 99}', "upgrade"),
        (b" " * 20_000_001, "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_is_named(tmp_path, content, word):
    (tmp_path / "c.json").write_bytes(content)
    with pytest.raises(InputError, match=rf"c\.json.*{word}"):
        load_certificate(tmp_path / "c.json")


@settings(max_examples=600)
@given(st.sampled_from(list(places(json.loads(SAMPLE.read_text())))), st.sampled_from(JUNK))
def test_any_one_change_is_refused_without_a_crash(path, junk):
    assert_refused(SAMPLE.read_text(), path, junk)


def test_a_released_zero_for_an_optimum_of_rounding_size_still_verifies():
    certificate = load_certificate(SAMPLE.with_name("optimum_near_zero.json"))
    assert certificate.epsilon == 0 < abs(certificate.optimum[0]) < 1e-16
    assert verify(certificate, load_scenario(SAMPLE.with_name("optimum_near_zero.yaml"))) is None
