"""Newton's method in whole runs: its choice of linear solver, and what it blames for a failure."""

import numpy as np
import pytest

import mhfem
from mhfem.physics.film import Film
from mhfem.solver.direct import DirectSolver


def test_metal_fins_in_3d_are_not_left_to_the_diagonal(cases):
    film = {"type": "convection", "coefficient": "2000 W/(m^2*K)", "temperature": "20 degC"}
    changes = {"geometry.view": "3d", "mesh.scale": 2.5, "run.end_time": "200 s"}
    result = mhfem.run(cases / "finned-tube.toml", overrides=changes | {"boundary.outer": film})
    # The diagonal alone takes about 60 for each, and incomplete factors 8.
    assert 0 < result.summary["krylov_iterations"] < 20 * result.summary["newton_iterations"]


def test_a_law_that_is_not_finite_is_blamed(cases, monkeypatch):
    add = Film.add

    def spoil(film):
        add(film)
        film.network.heat.residual[0] = np.nan

    monkeypatch.setattr(Film, "add", spoil)
    with pytest.raises(mhfem.SolveError, match="a material law gives no finite value"):
        mhfem.run(cases / "slab-fill.toml")


def test_a_failed_linear_solve_is_not_blamed_on_a_law(cases, monkeypatch):
    monkeypatch.setattr(DirectSolver, "solve", lambda _, load, precise: np.full_like(load, np.nan))
    with pytest.raises(mhfem.SolveError, match="the linear solver breaks down"):
        mhfem.run(cases / "slab-fill.toml")
