"""The solvers of one field."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from mhfem.fenics import MPI, PETSc
from mhfem.solver.krylov import FieldSolver

METHODS = ["lu", "diagonal", "incomplete", "multigrid"]


def separate_beds(count):
    """Diffusion in cubes of several sizes that do not touch, like the tubes of a store."""
    cubes = []
    for place in range(count):
        side = 2 + place % 7
        line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
        cubes.append(sparse.kronsum(sparse.kronsum(line, line), line))
    return sparse.block_diag(cubes, format="csr")


def problem(method, rows, symmetric=True):
    """A solver, its matrix, a load and the exact solution."""
    entries = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    matrix = PETSc.Mat().createAIJ(rows.shape, csr=entries, comm=MPI.COMM_SELF)
    field = SimpleNamespace(comm=MPI.COMM_SELF, matrix=matrix, symmetric=symmetric)
    exact = np.random.default_rng(0).random(rows.shape[0])
    return FieldSolver(field, method), matrix, rows @ exact, exact


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("conductance", [1.0, 1e-20])
def test_a_solve_does_not_depend_on_the_size_of_the_conductances(method, conductance):
    solver, matrix, load, exact = problem(method, conductance * separate_beds(280))
    # Each rebuilding may make new coarse matrices.
    for factor in (1, 2, 4):
        found = solver.solve(load, 1e-10)
        assert solver.converged
        assert np.abs(factor * found - exact).max() < 1e-6
        matrix.scale(2.0)
        solver.expire()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("wild", [np.nan, np.inf])
def test_a_matrix_that_is_not_finite_spoils_no_later_solve(method, wild):
    solver, matrix, load, exact = problem(method, separate_beds(280))
    solver.solve(load, 1e-2)
    sound, spoilt = matrix.getDiagonal(), matrix.getDiagonal()
    spoilt.array_w[7] = wild
    matrix.setDiagonal(spoilt)
    solver.solve(load, 1e-2)
    assert not solver.converged
    matrix.setDiagonal(sound)
    assert np.linalg.norm(solver.cycle(load, np.inf) - exact) < 0.5 * np.linalg.norm(exact)
    assert np.abs(solver.solve(load, 1e-10) - exact).max() < 1e-6


def test_a_reused_multigrid_cycle_smooths_with_the_current_matrix():
    solver, matrix, load, _ = problem("multigrid", separate_beds(280))
    solver.solve(load, 1e-2)
    # Storage at single nodes, as at a front, which the coarse grids hardly see.
    diagonal = matrix.getDiagonal()
    diagonal.array[::1000] *= 10
    matrix.setDiagonal(diagonal)
    found = solver.cycle(load, np.inf).copy()
    exact = solver.solve(load, 1e-10)
    assert np.linalg.norm(found - exact) < 0.5 * np.linalg.norm(exact)


@pytest.mark.parametrize("symmetric", [True, False])
def test_a_vanishing_pivot_does_not_pass_for_convergence(symmetric):
    # One link has the wrong sign, as in a flat cell. The matrix is positive definite, but with
    # this diagonal the last pivot of its incomplete factors is zero.
    a = 2 * np.sqrt(3) + 1e-9
    flat = sparse.csr_array([[a, -2, 0, 2], [-2, a, -2, 0], [0, -2, a, -2], [2, 0, -2, a]])
    rows = sparse.block_diag([flat, separate_beds(7)], format="csr")
    solver, matrix, load, exact = problem("incomplete", rows, symmetric)
    found = solver.solve(load, 1e-3)
    assert solver.converged
    assert np.linalg.norm(found - exact) < 0.01 * np.linalg.norm(exact)
    assert np.array_equal(matrix.getDiagonal().array, rows.diagonal())


@pytest.mark.parametrize("method", ["lu", "incomplete"])
def test_factors_that_the_diagonal_has_left_behind_do_not_pass_for_convergence(method):
    rows = separate_beds(14)
    # A fast reaction at every third node, which then stops.
    reacting = (rows + sparse.diags_array(1e8 * (np.arange(rows.shape[0]) % 3 == 0))).tocsr()
    solver, matrix, load, exact = problem(method, reacting, symmetric=False)
    solver.solve(load, 1e-3)
    diagonal = matrix.getDiagonal()
    diagonal.array[:] = rows.diagonal()
    matrix.setDiagonal(diagonal)
    solver.review()
    found = solver.solve(rows @ exact, 1e-3)
    assert np.linalg.norm(found - exact) < 0.01 * np.linalg.norm(exact)
