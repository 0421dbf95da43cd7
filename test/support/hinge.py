"""The hinge of `mujoco_board.py` as `identify` sees it, with seeded timing in place of a link."""

import mujoco
import numpy as np
from support.identification import Machine
from support.mujoco_board import COUNT, HINGE, STEP

from robustcoord_ros.model.record import Record
from robustcoord_ros.serial.excitation import Excitation


def truth():
    inertia = mujoco.MjModel.from_xml_string(HINGE).dof_M0[0]
    return Machine(
        (0, 0.004 / inertia),
        0.04 / inertia,
        period=0.02,
        friction=0.003 / 0.04,
        lag=0.003,
        delay=0,
        step=COUNT * (1 - 1e-4),
    )


def excited(seed):
    """800 samples. Each input is applied about 6 ms after the reading that it answers."""
    model, machine = mujoco.MjModel.from_xml_string(HINGE), truth()
    model.opt.timestep = h = 1e-6 * STEP
    data, rng, rows = mujoco.MjData(model), np.random.default_rng(seed), []
    answer, steps = Excitation(machine.limits, machine.range, 800).answer, round(machine.period / h)
    while (u := answer(y := COUNT * round(data.qpos[0] / COUNT))) is not None:
        late = round(rng.uniform(0.25, 0.35) * steps)
        rows.append((data.time, y, data.time + late * h, u))
        mujoco.mj_step(model, data, late)
        data.ctrl[0] = u
        mujoco.mj_step(model, data, steps - late)
    return Record(*np.array(rows).T)
