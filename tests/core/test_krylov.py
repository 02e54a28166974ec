"""The solvers of one field."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from mhfem.fenics import MPI, PETSc
from mhfem.solver.krylov import FieldSolver


def separate_beds(count):
    """Diffusion in cubes of several sizes that do not touch, like the tubes of a store."""
    cubes = []
    for place in range(count):
        side = 2 + place % 7
        line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
        cubes.append(sparse.kronsum(sparse.kronsum(line, line), line))
    return sparse.block_diag(cubes, format="csr")


@pytest.mark.parametrize("method", ["lu", "incomplete", "multigrid"])
@pytest.mark.parametrize("conductance", [1.0, 1e-20])
def test_a_solve_does_not_depend_on_the_size_of_the_conductances(method, conductance):
    rows = conductance * separate_beds(280)
    entries = (rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data)
    matrix = PETSc.Mat().createAIJ(rows.shape, csr=entries, comm=MPI.COMM_SELF)
    solver = FieldSolver(SimpleNamespace(comm=MPI.COMM_SELF, matrix=matrix, symmetric=True), method)
    exact = np.random.default_rng(0).random(rows.shape[0])
    # Each rebuilding may make new coarse matrices.
    for factor in (1, 2, 4):
        found = solver.solve(rows @ exact, 1e-10)
        assert solver.converged
        assert np.abs(factor * found - exact).max() < 1e-6
        matrix.scale(2.0)
        solver.expire()
