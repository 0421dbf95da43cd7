"""Published models of real machines, and seeded random plants, as scenarios for tracking."""

import numpy as np

ENCODER = {"step": 0.003068}  # 2048 counts a turn
MOTOR = {"type": "dead_zone", "width": 0.05, "base": {"type": "unknown"}}


def pair(plant, goal, **keys):
    """Two like agents whose optimum is `goal`."""
    goal = np.atleast_1d(goal).astype(float)
    costs = [{"type": "quadratic", "center": (share * goal).tolist()} for share in (0.5, 1.5)]
    agents = [{"objective": cost} for cost in costs]
    return {"method": "tracking", "plant": plant, "graph": "path", "agents": agents} | keys


def motor(A, B0, **keys):
    plant = {"A": A, "B0": B0, "C": np.eye(1, len(A)).tolist(), "sector": [0.7, 1], "lag": 0.002}
    bench = {"sensor": ENCODER, "actuator": MOTOR, "input_limit": 10, "design": {"delay": 0.01}}
    return pair(plant, 2, **{"period": 0.01} | bench | keys)


def loaded(amplitude):
    return {"type": "disturbed", "amplitude": amplitude, "base": {"type": "unknown"}}


MACHINES = {
    # Quanser's parameters.
    "QUBE-Servo 2": motor([[0, 1], [0, -10.02]], [[0], [238.6]]),
    # Control Tutorials for MATLAB and Simulink.
    "CTMS motor": motor([[0, 1], [0, -59.22]], [[0], [2122]]),
    "CTMS motor with its current": motor(
        [[0, 1, 0], [0, -1.0865, 8487.2], [0, -9963.6, -1.4545e6]], [[0], [0], [363636]]
    ),
    # utiasDSL/drone-models.
    "Crazyflie axis": pair(
        {
            "A": [[0, 1, 0, 0], [0, 0, 9.81, 0], [0, 0, 0, 1], [0, 0, -245.67, -17.32]],
            "B0": [[0], [0], [0], [196.18]], "C": [[1, 0, 0, 0]], "sector": [0.8, 1.2],
        },
        1, period=0.01, sensor={"noise": 0.001}, actuator=loaded(0.005), input_limit=0.5,
    ),
    # SUMO's cruise-control model.
    "car in a platoon": pair(
        {
            "A": [[0, 1, 0], [0, 0, 1], [0, 0, -2]], "B0": [[0], [0], [2]], "C": [[1, 0, 0]],
            "sector": [0.9, 1.1],
        },
        20, period=0.1, sensor={"noise": 0.02}, actuator=loaded(0.05), input_limit=1.5,
    ),
    # doi 10.1186/s41601-020-00169-5.
    "governor and turbine": pair(
        {"A": [[-5, 0], [2, -2]], "B0": [[5], [0]], "C": [[0, 1]], "sector": [0.9, 1.1]},
        0.6, period=0.02, sensor={"noise": 0.001}, input_limit=1,
        actuator={"type": "unknown", "time_invariant": True},
    ),
    # jckantor/TCLab.
    "TCLab": pair(
        {
            "A": [
                [-0.06, 0.01, 0, 0], [0.01, -0.06, 0, 0],
                [1 / 140, 0, -1 / 140, 0], [0, 1 / 140, 0, -1 / 140],
            ],
            "B0": [[0.03497, 0], [0, 0.01748], [0, 0], [0, 0]],
            "C": [[0, 0, 1, 0], [0, 0, 0, 1]], "sector": [0.9, 1.1],
        },
        [20, 15], period=1, duration=3000, sensor={"noise": 0.043, "step": 0.3223},
        input_limit={"low": 0, "high": 100}, actuator={"type": "unknown", "time_invariant": True},
    ),
}  # fmt: skip


def random_plant(seed, most_states=6):
    """Mostly under-actuated, with integrators, unstable and resonant poles, and any zeros."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, most_states + 1))
    p = 1 + int(n > 2 and rng.random() < 0.25)
    m, speed = p + int(rng.random() < 0.15), 10 ** rng.uniform(-2, 1.5)
    A, at = np.zeros((n, n)), 0
    first = rng.choice(["stable", "integrator", "unstable"], p=[0.45, 0.35, 0.2])
    if first != "stable":
        A[0, 0], at = (first == "unstable") * speed * rng.uniform(0.05, 0.5), 1
    while at < n:
        size = speed * 10 ** rng.uniform(-0.5, 1.5)
        if at + 1 < n and rng.random() < 0.4:
            A[at : at + 2, at : at + 2] = [[0, size], [-size, -2 * rng.uniform(0.1, 0.8) * size]]
            at += 2
        else:
            A[at, at], at = -size, at + 1
    A += np.triu(rng.normal(size=(n, n)), 2) * speed / 2
    units = 10 ** rng.uniform(-1, 1, n)
    B0 = rng.normal(size=(n, m)) * np.maximum(abs(A).max(axis=1, keepdims=True), speed)
    C = rng.normal(size=(p, n)) * np.r_[np.ones(p), np.full(n - p, 0.3)]
    A, B0, C = A * units[:, None] / units, B0 * units[:, None], C / units
    period, spread = float(f"{rng.uniform(0.005, 0.05) / speed:.2g}"), rng.uniform(0.02, 0.2)
    plant = {
        "A": A.tolist(),
        "B0": B0.tolist(),
        "C": C.tolist(),
        "sector": [1 - spread, 1 + spread],
    }
    if rng.random() < 0.5:
        plant["lag"] = period * rng.uniform(0.1, 1)
    if rng.random() < 0.5:
        share = rng.uniform(0.005, 0.05)
        plant["error"] = {
            key: (share * abs(M) * (rng.random(M.shape) < 0.5)).tolist()
            for key, M in (("A", A), ("B0", B0))
        }
    goal = rng.normal(size=p)
    system = np.block([[A, B0], [C, np.zeros((p, m))]])
    steady = np.linalg.lstsq(system, np.r_[np.zeros(n), goal], rcond=None)[0][n:]
    base = {"type": "unknown", "time_invariant": bool(rng.random() < 0.5)}
    keys = {
        "period": period,
        "design": {"delay": period * int(rng.integers(0, 9)) / 4},
        "sensor": {"noise": 10 ** rng.uniform(-4, -2), "step": 10 ** rng.uniform(-4, -2)},
        "actuator": {"type": "disturbed", "amplitude": 10 ** rng.uniform(-3, -1.5), "base": base},
    }
    if rng.random() < 0.6:
        keys["input_limit"] = float((1 + abs(steady).max()) * rng.uniform(3, 10))
    return pair(plant, goal, name=f"plant_{seed}", **keys)


def geared(**effects):
    """A 12 V, 30:1 gearmotor with stiction: the nominal machine of `bench_machines`."""
    plant = {
        "A": [[0, 1], [0, -16.4]], "B0": [[0], [47.7]], "C": [[1, 0]], "sector": [0.95, 1.05],
        "lag": 0.003, "error": {"A": [[0, 0], [0, 0.8]]},
        "friction": {"coulomb": 0.5, "static": 0.9},
    }  # fmt: skip
    bench = {"sensor": {"step": 0.0032725}, "input_limit": 8, "range": [-15, 15]}
    return pair(plant | effects, 2, period=0.02, design={"delay": 0.028}, **bench)


def heater(goal=46, **effects):
    """It rests at 21 °C, and answers after 10 s: the nominal heater of `bench_machines`."""
    plant = {
        "transfer_function": "0.7/((140*s + 1)*(20*s + 1))", "sector": [0.95, 1.05],
        "operating_point": {"output": 21}, "load": 8, "dead_time": [9, 11],
    }  # fmt: skip
    bench = {"sensor": {"noise": 0.15, "step": 0.0625}, "input_limit": [0, 100]}
    return pair(plant | effects, goal, period=2, duration=1500, **bench)
