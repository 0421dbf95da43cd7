"""The example sketch against a stand-in for the ESP32's core."""

import shutil
import subprocess
from pathlib import Path

import pytest
from support.wire import FIRMWARE

CORE = Path(__file__).with_name("esp32")
LIBRARY = FIRMWARE / "RobustCoord"


@pytest.mark.slow
def test_the_example_uses_pins_that_exist_and_the_converters_whole_range(tmp_path):
    compiler = shutil.which("g++") or pytest.skip("needs g++")
    source = LIBRARY / "src"
    includes = [f"-I{folder}" for folder in (CORE, source, LIBRARY / "examples" / "Agent")]
    sources = [CORE / "readings.cpp", source / "RobustCoord.cpp", "-x", "c", *source.glob("*.c")]
    subprocess.run([compiler, *includes, *sources, "-o", tmp_path / "sketch"], check=True)
    readings = subprocess.check_output([tmp_path / "sketch"]).split()
    assert list(map(float, readings)) == pytest.approx([-4, 0, 4], abs=0.01)
