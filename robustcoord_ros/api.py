"""The Python interface. Only `connect` needs ROS; docs/guide/python.md teaches it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from robustcoord_ros.analysis.pipeline import analyze, assess, check_export
from robustcoord_ros.analysis.report.notebook import Result
from robustcoord_ros.analysis.sweep import Row, Sweep
from robustcoord_ros.backends.base import Backend
from robustcoord_ros.bag.run_folder import choose_folder
from robustcoord_ros.bringup.connection import Fleet, FleetError
from robustcoord_ros.errors import InputError, UnknownKeyError
from robustcoord_ros.methods import (
    Certificate,
    Optimiser,
    Tracker,
    certify,
    load_certificate,
    recheck,
    verify,
)
from robustcoord_ros.model import Scenario
from robustcoord_ros.model.timing import count_steps
from robustcoord_ros.nodes.common.step_messages import Outcome
from robustcoord_ros.reading import load_scenario
from robustcoord_ros.reading.scenario.changes import KeyPathError, build_scenario, stated
from robustcoord_ros.reading.syntax.document import MAX_BYTES
from robustcoord_ros.simulation import simulator
from robustcoord_ros.simulation.progress import ProgressLines

__all__ = [
    "Backend", "Certificate", "Fleet", "FleetError", "InputError", "NoGainError", "Optimiser",
    "Outcome", "Result", "Scenario", "Sweep", "Tracker", "analyze", "build", "certify", "connect",
    "load", "load_certificate", "save", "simulate", "sweep", "verify",
]  # fmt: skip


class NoGainError(Exception):
    """`gain: auto` found no gain, so there is nothing to simulate."""

    def __init__(self, reason: str = "", method: str | None = None) -> None:
        super().__init__(reason)
        self.method = method


def load(source: str | os.PathLike[str]) -> Scenario:
    """Read a scenario. This imports the Python objectives that it names.

    Parameters
    ----------
    source
        A YAML file, or the name of a shipped scenario.

    Returns
    -------
    Scenario
        The checked scenario. Its `to_dict()` is plain data.

    Raises
    ------
    InputError
        For any mistake in the file, with its line and a remedy.

    Examples
    --------
    >>> scenario = api.load("five_agents")
    >>> len(scenario.agents), scenario.optimum().round(6).tolist()
    (5, [-0.5, 0.5])
    """
    return load_scenario(source)


def build(base: Scenario | str | os.PathLike[str] | None = None, /, **keys: Any) -> Scenario:
    """Make a scenario from Python values, or change a copy of another.

    Parameters
    ----------
    base
        A scenario to start from, or what `load` takes. By default `keys` say everything.
    keys
        The keys of a scenario file, with arrays wherever it has lists of numbers.

        `graph` may be a networkx graph. Its nodes are matched to the agents by name, or by value
        if they are 0 to N − 1 or 1 to N, or else in the graph's order.

        A `plant` may be a continuous-time system of python-control or SciPy. To give other keys
        beside it, write `{"system": system, "sector": [0.8, 1.1], "lag": 0.01}`.

        A key replaces that of `base`, and None removes it. The entries of `plant`, `sensor`,
        `design`, `safety`, `guards` and `faults` are replaced one by one. A dotted key, as in
        `**{"agents.2.x0": [1, 0]}`, names one part. A key of the fleet changes every agent.

    Returns
    -------
    Scenario
        A new scenario, checked as a file would be.

    Raises
    ------
    InputError
        For any mistake, with its key and a remedy.

    Examples
    --------
    >>> import networkx as nx
    >>> from scipy import signal
    >>> scenario = api.build(
    ...     plant={"system": signal.lti([20], [1, 10, 0]), "sector": [0.8, 1.1]},
    ...     graph=nx.cycle_graph(3),
    ...     period=0.01,
    ...     agents=[{"objective": {"type": "quadratic", "center": c}} for c in (1, 2, 6)],
    ... )
    >>> scenario.optimum().round(6).tolist(), scenario.plant.A.tolist()
    ([3.0], [[0.0, 1.0], [0.0, -10.0]])
    >>> api.build(scenario, period=0.02)
    <Scenario 'scenario': 3 agents, consensus, period 0.02 s, method auto>
    """
    return build_scenario({} if base is None else stated(_scenario(base)), keys)


def _scenario(source: Any) -> Scenario:
    if not isinstance(source, (Scenario, str, os.PathLike)):
        raise InputError(
            f"expected a Scenario, a file or a shipped name, found {type(source).__name__}; "
            "`api.build(**keys)` makes a scenario from its keys"
        )
    return source if isinstance(source, Scenario) else load(source)


def save(scenario: Scenario, path: str | os.PathLike[str]) -> Path:
    """Write a scenario as YAML, for `robustcoord run` and the launch files.

    Parameters
    ----------
    scenario
        From `build` or `load`.
    path
        A file that does not exist yet.

    Returns
    -------
    Path
        The file. `load` reads the same scenario from it, so a certificate holds for both.

    Raises
    ------
    InputError
        If the file exists or cannot be written.

    Examples
    --------
    >>> path = api.save(api.build("five_agents", period=0.02), "slower.yaml")
    >>> api.load(path).period
    0.02
    """
    data = stated(_scenario(scenario))
    text = yaml.safe_dump(data, sort_keys=False, default_flow_style=None, width=100).encode()
    file = Path(os.path.expanduser(path))
    if len(text) > MAX_BYTES:
        raise InputError(
            f"{file}: would be over the {MAX_BYTES // 2**20} MiB that a scenario file may have; "
            "write the file by hand, and describe the fleet with `count`"
        )
    try:
        with file.open("xb") as stream:
            stream.write(text)
    except FileExistsError:
        raise InputError(f"{file}: exists and is not overwritten; choose another name") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}") from None
    return file


def simulate(
    scenario: Scenario,
    certificate: Certificate | None = None,
    *,
    duration: float | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    export: Sequence[str] = (),
) -> Result:
    """Run the sampled loop offline, with the scenario's faults, and judge it against the bound.

    Parameters
    ----------
    scenario
        From `load` or `build`.
    certificate
        The gain to run; by default `certify(scenario)`. A given gain that is not certified still
        runs, and the verdict is `uncertified`.
    duration
        Seconds to simulate; by default the scenario's.
    out
        A folder for `report.html` and `certificate.json`. Neither is overwritten.
    progress
        Whether a run that takes more than a few seconds reports on standard error.
    export
        Further formats to write into `out`: "csv", "json", "pdf", "png", "svg" or "gif".

    Returns
    -------
    Result
        The verdict, its reason, and the series of the states and the error.

    Raises
    ------
    NoGainError
        If `gain: auto` found no gain.
    InputError
        If the certificate does not cover the scenario, or `out` already holds a report.

    Examples
    --------
    >>> result = api.simulate(api.load("five_agents"), duration=20)
    >>> result.verdict, result.steady_error < result.epsilon, result.x.shape
    ('inside_bound', True, (2001, 5, 2))
    """
    duration = scenario.duration if duration is None else duration
    count_steps(duration, scenario.period)
    check_export(out, export)
    folder = None
    if out is not None:
        folder = choose_folder(Path(out), scenario.name, ("report.html", "certificate.json"))
    if certificate is None:
        certificate = certify(scenario)
    elif certificate.runnable and (reason := recheck(certificate, scenario)):
        raise InputError(f"the certificate is refused: {reason}")
    if certificate.gain_id is None:
        raise NoGainError(certificate.reason, certificate.method)
    if not certificate.runnable and (reason := _misfit(certificate, scenario)):
        raise InputError(f"the certificate is refused: {reason}")
    lines = ProgressLines(duration) if progress else None
    trajectory = simulator.simulate(scenario, certificate, duration, lines)
    result = assess(trajectory, scenario, certificate, folder, export=export)
    if folder:
        (folder / "certificate.json").write_text(certificate.to_json(), encoding="utf-8")
    return result


def sweep(
    scenario: Scenario | str | os.PathLike[str] | Callable[[Any], Scenario],
    parameter: str,
    values: Iterable[Any],
    *,
    simulate: bool = False,
) -> Sweep:
    """Certify a scenario for each value of one parameter.

    Parameters
    ----------
    scenario
        The scenario to change, or what `load` takes; or a function from a value to a scenario.
    parameter
        The key to change, as `build` takes it: "period", "plant.sector" or "agents.2.x0". With a
        function, it is only the name that the table and the figure show.
    values
        The values to try.
    simulate
        Whether also to simulate each scenario that has a gain, for its `duration`.

    Returns
    -------
    Sweep
        A row for each value, with `value`, `certified`, `epsilon`, `steady_error`, `reason`,
        `scenario`, `certificate` and `result`. A value that is refused, by the reader or by the
        design, is a row with its `reason`.

    Raises
    ------
    InputError
        If a scenario has no such key, or there are no values.

    Examples
    --------
    >>> rows = api.sweep("twelve_robots", "sensor.noise", [0.001, 0.002, -1])
    >>> [row.certified for row in rows], rows[0].epsilon < rows[1].epsilon
    ([True, True, False], True)
    >>> rows[2].reason
    'scenario: sensor.noise: expected a size, so nothing below zero'
    """
    if not isinstance(parameter, str):
        raise InputError("sweep: expected the parameter's name, such as 'period', then its values")
    if isinstance(values, str) or not np.iterable(values) or not (values := list(values)):
        raise InputError(f"sweep: expected a list of values for {parameter}, such as [0.01, 0.02]")
    if callable(scenario):
        return Sweep(parameter, tuple(_row(scenario, value, simulate) for value in values))
    base = stated(_scenario(scenario))
    unknown_keys: list[UnknownKeyError] = []

    def changed(value: Any) -> Scenario:
        try:
            return build_scenario(base, {parameter: value})
        except UnknownKeyError as error:
            unknown_keys.append(error)
            raise

    rows = tuple(_row(changed, value, simulate) for value in values)
    if len(unknown_keys) == len(rows):
        raise InputError(rows[0].reason)
    return Sweep(parameter, rows)


def connect(namespace: str = "", timeout: float = 30.0, *, discovery: str | None = None) -> Fleet:
    """Connect to a running fleet, to send it steps. The program may use rclpy too, or not.

    Parameters
    ----------
    namespace
        The fleet's ROS namespace.
    timeout
        Seconds to wait for the fleet to start, and later for it to confirm a stop or a cancel.
    discovery
        "localhost" or "subnet", as for `robustcoord run`.

    Returns
    -------
    Fleet
        It has `step`, `go_to`, `shape`, `follow`, `hold`, `wait`, `cancel`, `park`, `stop`
        and `resume`.

    Raises
    ------
    FleetError
        If no fleet answers.
    InputError
        If ROS 2 is not installed.

    Examples
    --------
    >>> with api.connect() as fleet:  # doctest: +SKIP
    ...     fleet.go_to([2, -1.5], speed=0.2)
    ...     fleet.wait().done
    True
    >>> api.connect("my fleet")
    Traceback (most recent call last):
    robustcoord_ros.errors.InputError: namespace: 'my fleet' is not a ROS name; ...
    """
    return Fleet(namespace, discovery, timeout)


def _row(make: Callable[[Any], Scenario], value: Any, simulated: bool) -> Row:
    scenario = certificate = None
    try:
        scenario = make(value)
        if not isinstance(scenario, Scenario):
            raise TypeError(f"sweep: the function must return a Scenario, not {scenario!r:.40}")
        certificate = certify(scenario)
        runs = simulated and certificate.gain_id is not None
        result = simulate(scenario, certificate) if runs else None
    except KeyPathError:
        raise
    except InputError as error:
        return Row(value, scenario, certificate, reason=str(error))
    return Row(value, scenario, certificate, result, certificate.reason)


def _misfit(certificate: Certificate, scenario: Scenario) -> str | None:
    """Why a refused gain, which has no claims to check, is not one for these machines."""
    stated = certificate.parameters()
    for machine in dict.fromkeys(agent.machine for agent in scenario.agents):
        for name, own in (("A", machine.plant.A), ("B0", machine.plant.B0)):
            if name in stated and not np.array_equal(stated[name], own):
                return f"it is for another plant: its {name} is {np.asarray(stated[name]).tolist()}"
        if {machine.plant.p, machine.readings} != {certificate.dimension}:
            return f"it is for another plant, with {certificate.dimension} outputs, all measured"
    return None
