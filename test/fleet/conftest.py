import pytest
from support.scenarios import CONSTANT, shipped, write_scenario


@pytest.fixture
def five(tmp_path):
    """The paper's fleet with constant gains, so that it converges exactly."""
    return write_scenario(tmp_path, shipped(actuator=CONSTANT), "five", certified=True)


@pytest.fixture
def five_at_50_hz(tmp_path):
    """The same with the same delay margin, for half the processor's time."""
    data = shipped(actuator=CONSTANT, period=0.02)
    return write_scenario(tmp_path, data, "five", certified=True)


@pytest.fixture
def three(tmp_path):
    """A light fleet whose optimum is (−0.75, 0.25)."""
    data = shipped(actuator=CONSTANT, period=0.02, agents=shipped()["agents"][:3])
    return write_scenario(tmp_path, data, "three", certified=True)
