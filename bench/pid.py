"""Identify, certify and run with no tuning, against a tuned PID on the same bench machines.

    python bench/pid.py [COUNT]

The machines and the PID are those of test/support/bench_machines.py. Errors are true ones.
"""

import math
import random
import sys
from multiprocessing import Pool
from pathlib import Path

from _options import option_parser

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
import numpy as np
from support.bench_loop import against_pid
from support.bench_machines import HEATERS, KINDS, MOTOR_DELAY

FIRST_SEED = 10_000  # the design and `identify` were developed, and are tested, on seeds below 200


def case(kind, seed):
    """None if the machine is not identified or not certified."""
    draw = random.Random(seed)
    move = draw.uniform(15, 30) if kind in HEATERS else draw.choice((-1, 1)) * draw.uniform(0.5, 3)
    try:
        return against_pid(kind, seed, move, draw.uniform(0.002, MOTOR_DELAY))
    except (AssertionError, ValueError) as refusal:
        print(f"{kind} {seed}: {refusal}", file=sys.stderr)
        return None


def figure(value):
    return f"{value:.2g}" if value < 100 else f"{value:.0f}" if value < math.inf else "never"


def spread(values):
    return f"{figure(np.median(values))} / {figure(max(values))}"


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def main(kinds, count):
    with Pool() as pool:
        row("machine", "ε", "error", "PID's error", "time, s", "PID's time, s")
        row(*["---"] * 6)
        for kind, found in zip(kinds, pool.map(against_pid, kinds), strict=True):
            epsilon, ours, pid = found
            row(kind, *map(figure, (epsilon, ours.error, pid.error, ours.seconds, pid.seconds)))
        if not count:
            return
        print(f"\n{count} random machines of each kind. Spreads are median / largest.\n")
        heads = "ε", "error", "PID's error", "time, s", "PID's time, s"
        row("machines", "certified", *heads, "as near as the PID", "within 1.5 times its time")
        row(*["---"] * 9)
        for kind in kinds:
            cases = [(kind, seed) for seed in range(FIRST_SEED, FIRST_SEED + count)]
            found = list(filter(None, pool.starmap(case, cases, chunksize=1)))
            columns = [
                (e, ours.error, pid.error, ours.seconds, pid.seconds) for e, ours, pid in found
            ]
            near = sum(ours.error <= pid.error for _, ours, pid in found)
            soon = sum(ours.seconds <= min(1.5 * pid.seconds, 1e9) for _, ours, pid in found)
            spreads = map(spread, zip(*columns, strict=True))
            row(kind, f"{len(found)} of {count}", *spreads, str(near), str(soon))


if __name__ == "__main__":
    parser = option_parser(__doc__)
    parser.add_argument("count", type=int, nargs="?", default=12)
    options = parser.parse_args()
    main(*((["heater"], 0) if options.short else (KINDS, options.count)))
