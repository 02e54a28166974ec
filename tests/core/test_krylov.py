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


def problem(method, conductance=1.0):
    """A solver, its matrix, a load and the exact solution."""
    rows = conductance * separate_beds(280)
    entries = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    matrix = PETSc.Mat().createAIJ(rows.shape, csr=entries, comm=MPI.COMM_SELF)
    solver = FieldSolver(SimpleNamespace(comm=MPI.COMM_SELF, matrix=matrix, symmetric=True), method)
    exact = np.random.default_rng(0).random(rows.shape[0])
    return solver, matrix, rows @ exact, exact


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("conductance", [1.0, 1e-20])
def test_a_solve_does_not_depend_on_the_size_of_the_conductances(method, conductance):
    solver, matrix, load, exact = problem(method, conductance)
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
    solver, matrix, load, exact = problem(method)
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
    solver, matrix, load, _ = problem("multigrid")
    solver.solve(load, 1e-2)
    # Storage at single nodes, as at a front, which the coarse grids hardly see.
    diagonal = matrix.getDiagonal()
    diagonal.array[::1000] *= 10
    matrix.setDiagonal(diagonal)
    found = solver.cycle(load, np.inf).copy()
    exact = solver.solve(load, 1e-10)
    assert np.linalg.norm(found - exact) < 0.5 * np.linalg.norm(exact)
