"""`identify` on public logs beside a peer, and on seeded machines beside their truth.

    python bench/identify.py [FOLDER]

FOLDER holds the logs that docs/reference/benchmarks.md names; any that is missing is left out.
Both models are fitted on the first two thirds of a log and simulated over the last.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

from _options import option_parser

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
import numpy as np
from scipy.io import loadmat
from scipy.optimize import least_squares
from scipy.signal import butter, filtfilt, lsim
from support.identification import (
    KINDS,
    Geared,
    identified,
    keys_of,
    outside,
    random_machine,
    sensor_share,
)

from robustcoord_ros.identification.entry import scenario_keys
from robustcoord_ros.identification.estimate import estimate
from robustcoord_ros.identification.response import Model
from robustcoord_ros.identification.windows import Windows
from robustcoord_ros.model.record import Record
from robustcoord_ros.serial.excitation import Stopped

# The rows before the data, and the columns of the time, the input and the output.
TEXT_LOGS = {
    "tclab_nd_sine.csv": (1, (0, 3, 1)),
    "tclab_nd_sine_fast.csv": (1, (0, 3, 1)),
    "tclab_nd_step.csv": (1, (0, 3, 1)),
    "tclab_apm_kelvin.csv": (0, (0, 1, 2)),
    "tclab_apm_two_heaters.txt": (1, (0, 1, 3)),
    "daisy_heating.dat": (0, (0, 1, 2)),
}
FIRST_SEED = 100  # the product was developed on seeds below this one


def record_of(time: np.ndarray, u: np.ndarray, y: np.ndarray) -> Record:
    return Record(time - time[0], y, time - time[0], u)


def public_logs(folder: Path) -> dict[str, Record]:
    logs = {}
    for name, (skipped, columns) in TEXT_LOGS.items():
        if (path := folder / name).exists():
            delimiter = None if path.suffix == ".dat" else ","
            table = np.loadtxt(path, delimiter=delimiter, skiprows=skipped, usecols=columns)
            logs[name] = record_of(*table.T)
    if (path := folder / "emps.mat").exists():
        table = np.hstack([loadmat(path)[name] for name in ("t", "vir", "qm")])
        logs[path.name] = record_of(*table.T)
        for number, half in enumerate(np.array_split(table, 2), 1):
            logs[f"emps.mat, half {number}"] = record_of(*half.T)
    return logs


def same_machine(one: str, other: str) -> bool:
    stems = ("tclab_nd_", "emps.mat, half", "a simulated oven")
    return one != other and any(one.startswith(stem) and other.startswith(stem) for stem in stems)


def percent(y: np.ndarray, error: np.ndarray) -> float:
    return float(100 * (1 - np.sqrt(np.mean(error**2)) / y.std()))


def simulated(record: Record, model: Model, from_rest: bool) -> float:
    """The fit of one simulation over the last third, with no restart in it."""
    data = Windows(record, restart=False, from_rest=from_rest)
    apart = ~data.fitted
    error = data.residual(model)[apart]
    if not model.a0:  # an integrator starts the last third where it was read
        error = error - error[0]
    return percent(data.y[apart], error)


def two_lags(record: Record) -> float:
    """The peer for a heater: two lags, an offset and an initial state."""
    time = np.linspace(0, record.time[-1], len(record.time))
    u, y = np.interp(time, record.u_time, record.u), np.interp(time, record.time, record.y)
    cut = 2 * len(time) // 3

    def error(logarithms: np.ndarray) -> np.ndarray:
        slow, fast = np.exp(logarithms)
        system = ([[-1 / slow, 0], [1 / fast, -1 / fast]], [[1 / slow], [0]], [[0, 1]], [[0]])
        starts = [lsim(system, 0 * u, time, x0)[1] for x0 in np.eye(2)]
        columns = np.column_stack([lsim(system, u, time, interp=False)[1], *starts, 1 + 0 * u])
        return y - columns @ np.linalg.lstsq(columns[:cut], y[:cut], rcond=None)[0]

    found = least_squares(lambda x: error(x)[:cut], np.log(time[-1] / np.array([6, 50])))
    return percent(y[cut:], error(found.x)[cut:])


def inverse_dynamics(record: Record) -> float:
    """The peer for an axis: the input regressed on the filtered acceleration, rate and its sign."""
    rate = np.gradient(filtfilt(*butter(4, 0.2), record.y), record.time)
    columns = np.column_stack([np.gradient(rate, record.time), rate, np.sign(rate), 1 + 0 * rate])
    rows = slice(50, 2 * len(rate) // 3)
    mass, viscous, dry, offset = np.linalg.lstsq(columns[rows], record.u[rows], rcond=None)[0]
    model = Model(2, 1 / mass, a1=viscous / mass, friction=dry, load=-offset)
    return simulated(record, model, from_rest=False)


def print_logs(logs: dict[str, Record]) -> None:
    print("| log | model | fit, % | the peer's, % | CPU s | share of the sensor's bound needed |")
    print("| --- " * 6 + "|")
    for name, record in logs.items():
        start = time.process_time()
        found = estimate(record)
        seconds = time.process_time() - start
        ours = simulated(record, found.fit.model, found.fit.data.from_rest)
        peer = (inverse_dynamics if name.startswith("emps") else two_lags)(record)
        shares = [
            f"{sensor_share(scenario_keys(record, found.bounds), logs[other]):.2f}"
            for other in logs
            if found.bounds and same_machine(name, other)
        ]
        model = "refused" if found.reason else found.fit.structure.name
        cells = f"{ours:.1f} | {peer:.1f} | {seconds:.1f} | {', '.join(shares)}"
        print(f"| {name} | {model} | {cells} |", flush=True)


def geared_motor(seed: int) -> tuple:
    rng = np.random.default_rng(seed)
    speed, rotor, inertia, friction, stiction, size = np.exp(rng.uniform(-0.35, 0.35, 6)).tolist()
    effects = (
        {},
        {"play": 0.03 * size},
        {"play": 0.03 * size, "read_at_load": True},
        {"play": 0.03, "load": 0.4 * size},
        {"play": 0.03, "weight": 1.7 * size},
    )
    motor = Geared(
        3.5 * speed,
        0.012 * rotor,
        0.005 * inertia,
        0.5 * friction,
        0.8 * friction * stiction,
        **effects[seed % len(effects)],
    )
    return motor.truth(), identified(motor, (-8, 8), (-15, 15), 0.02)


def other_machine(seed: int) -> tuple:
    machine = random_machine(KINDS[seed % len(KINDS)], seed)
    return machine, keys_of(machine.excited(seed=seed)[0], machine.range)


def print_machines(families: dict) -> None:
    print("\n| machine | identified | inside every bound | outside |")
    print("| --- " * 4 + "|")
    for name, (make, count) in families.items():
        missed = []
        for seed in range(FIRST_SEED, FIRST_SEED + count):
            try:
                missed.append(outside(*make(seed)))
            except (ValueError, Stopped) as refusal:
                print(f"seed {seed}: {refusal}", file=sys.stderr)
        bounds = ", ".join(" and ".join(each) for each in missed if each)
        print(f"| {name} | {len(missed)} of {count} | {missed.count([])} | {bounds} |", flush=True)


def main(folder: Path | None, short: bool) -> None:
    logs = public_logs(folder) if folder else {}
    if not logs:
        oven = random_machine("heater", 0)
        logs["a simulated oven"] = oven.excited(600)[0]
        logs["a simulated oven, in a cooler room"] = replace(oven, rest=18.0).excited(600, 1)[0]
    print_logs(logs)
    families = {"a geared motor": (geared_motor, 40), "the other kinds": (other_machine, 70)}
    print_machines({"a geared motor": (geared_motor, 1)} if short else families)


if __name__ == "__main__":
    parser = option_parser(__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    options = parser.parse_args()
    if options.folder and not options.folder.is_dir():
        parser.error(f"{options.folder} is no folder")
    main(options.folder, options.short)
