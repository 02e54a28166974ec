"""One random case, solved by iteration and by LU of the whole Jacobian."""

from typing import NamedTuple
from unittest import mock

import numpy as np
from random_cases import SUPPLIES, random_case

import mhfem


class Comparison(NamedTuple):
    """The iterative run against the direct one."""

    newton_ratio: float
    # The largest difference in loading, at the output times of both.
    loading_gap: float


def compare_solvers(seed, view):
    # Every kind of supply meets both a wedge and a whole tube.
    whole = view == "3d" and seed // len(SUPPLIES) % 2
    coarse = {"mesh.scale": 4, "mesh.symmetry": False} if whole else {"mesh.scale": 2}
    runs = []
    for direct in (False, True):
        with mock.patch("mhfem.solver.newton.suits_direct", return_value=direct):
            runs.append(mhfem.run(random_case(seed, view), overrides=coarse))
    (ours, exact), counts = (run.history for run in runs), [run.summary for run in runs]
    assert counts[0]["krylov_iterations"] > counts[1]["krylov_iterations"] == 0
    _, here, there = np.intersect1d(ours["time_s"], exact["time_s"], return_indices=True)
    return Comparison(
        counts[0]["newton_iterations"] / counts[1]["newton_iterations"],
        float(np.abs(ours["loading"][here] - exact["loading"][there]).max()),
    )
