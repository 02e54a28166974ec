"""Newton's method in whole runs: its choice of linear solver, and what it blames for a failure."""

import numpy as np
import pytest
from both_solvers import compare_solvers

import mhfem
from mhfem.physics.film import Film
from mhfem.solver.direct import DirectSolver


def test_metal_fins_in_3d_are_not_left_to_the_diagonal(cases):
    film = {"type": "convection", "coefficient": "2000 W/(m^2*K)", "temperature": "20 degC"}
    changes = {"geometry.view": "3d", "mesh.scale": 2.5, "run.end_time": "200 s"}
    result = mhfem.run(cases / "finned-tube.toml", overrides=changes | {"boundary.outer": film})
    # The diagonal alone takes about 60 for each, and incomplete factors 8.
    assert 0 < result.summary["krylov_iterations"] < 20 * result.summary["newton_iterations"]


def test_rough_solves_leave_the_fill_time_of_a_finned_tube_as_exact_ones_do(cases, monkeypatch):
    def fill_time():
        changes = {"geometry.view": "3d", "run.tolerance": 9e-4, "run.stop_above_loading": 0.91}
        result = mhfem.run(cases / "finned-tube.toml", overrides=changes)
        return result.summary["time_to_90_percent_s"]

    rough = fill_time()
    for name in ("_FIRST", "_LATER"):
        monkeypatch.setattr(f"mhfem.solver.blocks.{name}", 1e-4)
    # The step's own tolerance is twice this.
    assert rough == pytest.approx(fill_time(), rel=4.5e-4)


@pytest.mark.parametrize("permeability", ["3e-12 m^2", "7e-17 m^2"])
def test_a_pressure_front_through_obtuse_cells_does_not_stall(cases, permeability):
    changes = {"bed.permeability": permeability, "bed.conductivity": "13 W/(m*K)"}
    changes |= {"run.end_time": "100 s", "mesh.scale": 2}
    flat = mhfem.run(cases / "open-cylinder.toml", overrides=changes).summary
    changes |= {"geometry.view": "3d", "mesh.symmetry": False}
    whole = mhfem.run(cases / "open-cylinder.toml", overrides=changes).summary
    # With undamped fading it takes several times the iterations of the mesh with right angles.
    assert whole["newton_iterations"] < 2 * flat["newton_iterations"]
    assert whole["final_loading"] == pytest.approx(flat["final_loading"], abs=2e-3)


@pytest.mark.parametrize(
    ("view", "seed"),
    [("3d", seed) for seed in (110, 128, 450, 551, 980)]
    + [("axisymmetric", seed) for seed in (240, 265, 282, 778, 808, 844)],
)
def test_fast_reactions_take_about_the_iterations_of_a_direct_solver(view, seed):
    comparison = compare_solvers(seed, view)
    assert comparison.newton_ratio < 2
    assert comparison.loading_gap < 1e-3


def test_a_cautious_solve_that_falls_short_of_its_aim_still_counts(monkeypatch):
    monkeypatch.setattr("mhfem.solver.blocks._STALLED", 1)
    monkeypatch.setattr("mhfem.solver.blocks._CAUTION", 1e-100)
    assert compare_solvers(240, "axisymmetric").newton_ratio < 2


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
