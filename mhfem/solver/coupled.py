"""Flexible GMRES on both fields at once, for beds where each acts strongly on the other.

A fast reaction ties a node's temperature to its pressure. Its slopes then dwarf the links in both
of the node's rows, and what decides the solution is left only once they cancel.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakMethod

import numpy as np

from mhfem.fenics import PETSc
from mhfem.solver.jacobian import Jacobian
from mhfem.solver.krylov import OUT_OF_ITERATIONS, FieldSolver
from mhfem.solver.pressure import PressureSolver

# A relative change of pressure moves the equilibrium temperature by about this many kelvin.
_KELVIN_PER_LOG_PRESSURE = 30.0
# The share of its links that a node's response counts, since its neighbours mostly move with it.
_SPREADING = 0.1
# The most that a node's two rows are taken to cancel.
_NEARLY_ONE = 1 - 1e-9


class _Shell:
    """A method on this rank's arrays, as a PETSc matrix or preconditioner.

    The reference is weak, since Python cannot collect a cycle that runs through PETSc.
    """

    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self.function: Any = WeakMethod(function)

    def mult(self, _: Any, given: Any, result: Any) -> None:
        result.array_w[:] = self.function()(given.array_r)

    apply = mult


class _NodalBlocks:
    """The Jacobian's 2 by 2 block at each node, with the potential measured in kelvin.

    Divided by it, a residual reads as the error that it leaves. `squares` is each pore's p².
    """

    def __init__(self, jacobian: Jacobian, squares: np.ndarray) -> None:
        self._split, self._nodes = jacobian.split, jacobian.heat_nodes
        coupling, per_kelvin = jacobian.coupling, squares / _KELVIN_PER_LOG_PRESSURE
        heat = jacobian.heat.link_diagonal + jacobian.heat.diagonal
        gas = jacobian.gas.link_diagonal + jacobian.gas_diagonal(coupling.gas_by_potential)
        gas *= per_kelvin
        self._sizes = np.concatenate([heat, gas])
        self._upper = coupling.heat_by_potential * coupling.open * per_kelvin / heat[self._nodes]
        self._lower = coupling.gas_by_temperature * coupling.open / gas
        self._lower /= np.maximum(self._upper * self._lower / _NEARLY_ONE, 1.0)
        self._determinant = 1 - self._upper * self._lower

    def times(self, errors: np.ndarray) -> np.ndarray:
        rows = errors.copy()
        rows[: self._split][self._nodes] += self._upper * errors[self._split :]
        rows[self._split :] += self._lower * errors[: self._split][self._nodes]
        rows *= self._sizes
        return rows

    def divide(self, rows: np.ndarray) -> np.ndarray:
        errors = rows / self._sizes
        heat, gas = errors[: self._split], errors[self._split :]
        gas -= self._lower * heat[self._nodes]
        gas /= self._determinant
        heat[self._nodes] -= self._upper * gas
        return errors


class CoupledSolver:
    """Preconditions with one solve of each field. Call `fold`, then `solve`. Collective."""

    def __init__(
        self, jacobian: Jacobian, heat: FieldSolver, gas: PressureSolver, squares: np.ndarray
    ) -> None:
        self.jacobian = jacobian
        self._heat, self._gas, self._squares = heat, gas, squares

    def fold(self) -> np.ndarray:
        """Eliminate one unknown at each node: load the heat matrix, and give the gas's storage.

        Elimination neglects the links of that unknown, so it is the one whose links count less.
        """
        jacobian, coupling, nodes = self.jacobian, self.jacobian.coupling, self.jacobian.heat_nodes
        capacity, storage = jacobian.heat.diagonal[nodes], coupling.gas_by_potential
        conduction = jacobian.heat.link_diagonal[nodes]
        flow = jacobian.gas.link_diagonal + coupling.to_port
        gas_leads = flow * capacity > conduction * storage
        # Each is zero where its unknown stays.
        self._per_heat = gas_leads * coupling.open / (capacity + _SPREADING * conduction)
        self._per_gas = ~gas_leads * coupling.open / (storage + _SPREADING * flow)
        loop = coupling.gas_by_temperature * coupling.heat_by_potential
        # This tends to 1 as the reaction comes to make up all of a node's slopes.
        self._tightness = np.clip(loop / (capacity * storage), 0.0, 1.0)
        diagonal = jacobian.heat.diagonal.copy()
        diagonal[nodes] -= np.minimum(loop * self._per_gas, capacity)
        jacobian.heat.load(diagonal)
        self._blocks = _NodalBlocks(jacobian, self._squares)
        return np.maximum(storage - loop * self._per_heat, 0.0)

    def solve(self, load: np.ndarray, error: float) -> np.ndarray:
        ksp, result, given = self._outer
        ksp.setTolerances(rtol=error, atol=0.0, max_it=30)
        given.array_w[:] = self._blocks.divide(load)
        ksp.solve(given, result)
        return result.array_r.copy()

    def reached(self, error: float) -> bool:
        """Whether the latest solve got down to this error, though it may have aimed lower."""
        ksp, _, given = self._outer
        if ksp.getConvergedReason() == OUT_OF_ITERATIONS:
            return bool(ksp.getResidualNorm() <= error * given.norm())
        return bool(ksp.getConvergedReason() > 0)

    def tie(self, change: np.ndarray) -> None:
        """Bend a smooth change of the fields, in place, so that it upsets no fast reaction."""
        jacobian, coupling, nodes = self.jacobian, self.jacobian.coupling, self.jacobian.heat_nodes
        heat, gas = change[: jacobian.split], change[jacobian.split :]
        uptake = coupling.gas_by_temperature * heat[nodes]
        uptake += self._tightness * coupling.gas_by_potential * gas
        cooling = coupling.heat_by_potential * gas
        cooling += self._tightness * jacobian.heat.diagonal[nodes] * heat[nodes]
        gas -= self._per_gas * uptake
        heat[nodes] -= self._per_heat * cooling

    def _precondition(self, errors: np.ndarray) -> np.ndarray:
        jacobian, coupling, nodes = self.jacobian, self.jacobian.coupling, self.jacobian.heat_nodes
        load = self._blocks.times(errors)
        heat, gas = load[: jacobian.split], load[jacobian.split :]
        gas -= coupling.gas_by_temperature * self._per_heat * heat[nodes]
        gas[:] = self._gas.solve(gas, 0.2)
        heat[nodes] -= coupling.heat_by_potential * gas
        heat[:] = self._heat.solve(heat, 0.1, most=50)
        gas -= coupling.gas_by_temperature * self._per_gas * heat[nodes]
        return load

    def _multiply(self, vector: np.ndarray) -> np.ndarray:
        return self._blocks.divide(self.jacobian.multiply(vector))

    @cached_property
    def _outer(self) -> tuple[Any, Any, Any]:
        """The solver, and its two vectors."""
        comm, sizes = self.jacobian.comm, ((self.jacobian.size, None),) * 2
        matrix = PETSc.Mat().createPython(sizes, _Shell(self._multiply), comm=comm)
        ksp = PETSc.KSP().create(comm)
        ksp.setType("fgmres")
        ksp.setOperators(matrix)
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(_Shell(self._precondition))
        return ksp, *matrix.createVecs()
