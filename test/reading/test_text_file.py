"""Text in the encodings that editors and spreadsheets save."""

import os
import subprocess
from pathlib import Path

import pytest

from robustcoord_ros.errors import InputError
from robustcoord_ros.reading.syntax.text_file import read_text


def read(tmp_path, data):
    path = tmp_path / "a.txt"
    path.write_bytes(data)
    return read_text(path, 200)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode(tmp_path, encoding, mark, end):
    assert read(tmp_path, f"{mark}名: −1{end}b: 2{end}".encode(encoding)) == "名: −1\nb: 2\n"


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        ("é: –1\xa0µs “a” 5°", "cp1252", "?: –1\xa0µs “a” 5°"),
        ("# В…\nx: –1", "cp1251", "# ??\nx: –1"),  # these two bytes are a line break in UTF-8
        ("# の\n本: 1", "cp932", "# ??\n?{: 1"),
        ("España: –1", "mac_roman", "Espa?a: ?1"),
    ],
)
def test_a_code_page_is_not_guessed(tmp_path, text, encoding, expected):
    assert read(tmp_path, text.encode(encoding)) == expected.replace("?", "\ufffd")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"1" * 201, "a.txt: larger than the limit of 200 bytes"),
        (b"PK\x03\x04abc", "such as an .xlsx"),
        (b"\x00\x01\x02\x03\x00\x00\x90", "is not text"),
        ("a\nb".encode("utf-16")[:-1], "a.txt:2: is not text, or is damaged UTF-16"),
    ],
)
def test_refusals(tmp_path, data, words):
    with pytest.raises(InputError) as error:
        read(tmp_path, data)
    assert words in str(error.value)


def test_a_pipe_is_read_if_something_writes_to_it_and_refused_if_not(tmp_path):
    os.mkfifo(tmp_path / "table.csv")
    with pytest.raises(InputError, match=r"table\.csv: is a pipe that nothing writes to"):
        read_text(tmp_path / "table.csv", 200)
    with subprocess.Popen(["echo", "1, 2"], stdout=subprocess.PIPE) as writer:
        assert read_text(Path(f"/dev/fd/{writer.stdout.fileno()}"), 200) == "1, 2\n"
