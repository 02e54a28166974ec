"""The fields of a frame that are derived from the state."""

import pytest

SCRIPT = """
import sys
import numpy as np
import mhfem
from mhfem.parallel import world
from mhfem.systems import frames

frames._CELLS_AT_ONCE = int(sys.argv[2])
result = mhfem.run(sys.argv[1], output="out", report=False, overrides={"run.end_time": "30 s"})
if world().rank == 0:
    frame = result.fields()
    radius, height = frame.points[:, :2].T
    top = np.flatnonzero(np.isclose(height, 0.1))
    top = top[np.argsort(radius[top])]
    density = frame["pressure_Pa"] / (4124.5 * frame["temperature_K"])
    inflow = -2 * np.pi * radius * density * frame["gas_velocity_m_per_s"][:, 1]
    print(np.trapezoid(inflow[top], radius[top]) / result.history["hydrogen_flow_kg_per_s"][-1])
"""


@pytest.mark.parametrize(("ranks", "cells_at_once"), [(1, 10**6), (1, 700), (2, 700)])
def test_the_gas_velocity_at_the_port_carries_the_flow(mpi_python, cases, ranks, cells_at_once):
    done = mpi_python(SCRIPT, ranks, cases / "open-cylinder.toml", cells_at_once)
    assert float(done.stdout) == pytest.approx(1, abs=0.02)
