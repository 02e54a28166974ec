"""LU factorisation of the whole Jacobian, for small problems."""

from typing import Any

import numpy as np

from mhfem.fenics import PETSc
from mhfem.physics.field import sparse_matrix
from mhfem.solver.jacobian import Jacobian

# Unknowns for each reactor up to which factorising at every iteration beats iterating.
_MOST_UNKNOWNS = 2000
# In SI units a sound pivot of the gas balance lies far below what PETSc takes for zero.
SMALLEST_PIVOT = 1e-100


def suits_direct(jacobian: Jacobian) -> bool:
    network = jacobian.network
    unknowns = network.heat.total_size + network.gas.total_size * jacobian.flows
    limit = _MOST_UNKNOWNS * max(len(network.powders), 1)
    return network.dimension == 1 or unknowns <= limit // (4 if network.dimension == 3 else 1)


def use_lu(preconditioner: Any) -> None:
    """PETSc's own LU is the quicker on one rank, but only MUMPS works on several."""
    preconditioner.setType("lu")
    preconditioner.setFactorPivot(zeropivot=SMALLEST_PIVOT)
    if preconditioner.getComm().size > 1:
        preconditioner.setFactorSolverType("mumps")


class DirectSolver:
    """Solves with the exact Jacobian."""

    iterations = 0
    converged = True

    def __init__(self, jacobian: Jacobian) -> None:
        self.jacobian = jacobian
        self._matrix = self._coupled_matrix() if jacobian.flows else jacobian.heat.matrix
        self._factors = PETSc.PC().create(jacobian.comm)
        self._factors.setOperators(self._matrix)
        use_lu(self._factors)
        self._load, self._solution = self._matrix.createVecs()

    def _coupled_matrix(self) -> Any:
        jacobian = self.jacobian
        jacobian.gas.load(jacobian.gas_diagonal(0.0))
        heat_starts, gas_starts = (
            field.matrix.getOwnershipRanges() for field in (jacobian.heat, jacobian.gas)
        )
        # Each rank's temperatures are followed by its potentials.
        heat_shifts, gas_shifts = gas_starts[:-1], heat_starts[1:]
        rank = jacobian.comm.rank
        rows, columns = [], []
        for field, starts, shifts in (
            (jacobian.heat, heat_starts, heat_shifts),
            (jacobian.gas, gas_starts, gas_shifts),
        ):
            pointers, numbers, _ = field.matrix.getValuesCSR()
            own = starts[rank] + shifts[rank] + np.arange(field.size)
            rows.append(np.repeat(own, np.diff(pointers)))
            columns.append(numbers + shifts[np.searchsorted(starts, numbers, side="right") - 1])
        hot = heat_starts[rank] + heat_shifts[rank] + jacobian.coupling.heat_nodes
        pairs = (
            np.concatenate(ends).astype(PETSc.IntType)
            for ends in ([*rows, hot, own], [*columns, own, hot])
        )
        return sparse_matrix(jacobian.comm, jacobian.size, *pairs)

    def prepare(self, iteration: int) -> None:
        jacobian, coupling = self.jacobian, self.jacobian.coupling
        if jacobian.flows:
            jacobian.gas.load(jacobian.gas_diagonal(coupling.gas_by_potential))
            blocks = [field.matrix.getValuesCSR()[2] for field in (jacobian.heat, jacobian.gas)]
            across = (coupling.slopes[:2] * coupling.open).ravel()
            self._matrix.setValuesCOO(np.concatenate([*blocks, across]))
        self._factors.setFailedReason(PETSc.PC.FailedReason.NOERROR)
        self._factors.setUp()

    def solve(self, load: np.ndarray, precise: bool) -> np.ndarray:
        self._load.array_w[:] = load
        self._factors.apply(self._load, self._solution)
        return self._solution.array_r.copy()
