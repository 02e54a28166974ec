"""Iterative solution of the Jacobian, one field at a time.

In an open bed the pressure hardly acts back on the temperature, and one sweep over the two
fields is a good enough Newton step. In a tight bed the sweep preconditions flexible GMRES.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakMethod

import numpy as np

from mhfem.fenics import PETSc
from mhfem.parallel import largest
from mhfem.solver.jacobian import Jacobian
from mhfem.solver.krylov import FieldSolver, Method
from mhfem.solver.pores import Pores
from mhfem.solver.pressure import PressureSolver

# The gain of the loop from temperature through pressure and back below which one sweep serves.
_WEAK_COUPLING = 0.05
# Relative errors of a step's first correction, of later ones, and of one that a free pressure
# will amplify. A rougher first one leaves the number of Newton iterations to the partition.
_FIRST, _LATER, _PRECISE = 0.02, 0.1, 1e-3
# While no node's conduction exceeds its storage this many times, the condition number is bounded,
# and the diagonal preconditions the temperature at less cost than incomplete factors.
_STIFF = 500.0
# A relative change of pressure moves the equilibrium temperature by about this many kelvin.
_KELVIN_PER_LOG_PRESSURE = 30.0


class _Shell:
    """A method on this rank's arrays, as a PETSc matrix or preconditioner.

    The reference is weak, since Python cannot collect a cycle that runs through PETSc.
    """

    def __init__(self, function: Callable[[np.ndarray], np.ndarray]) -> None:
        self.function: Any = WeakMethod(function)

    def mult(self, _: Any, given: Any, result: Any) -> None:
        result.array_w[:] = self.function()(given.array_r)

    apply = mult


class BlockSolver:
    """Solves inexactly, but so that the residual holds no net heat and no net hydrogen."""

    def __init__(self, jacobian: Jacobian) -> None:
        self.jacobian = jacobian
        method: Method = "diagonal" if jacobian.heat.symmetric else "incomplete"
        self._heat = FieldSolver(jacobian.heat, "lu" if jacobian.network.dimension < 3 else method)
        self._pores = Pores(jacobian)
        self._gas = PressureSolver(jacobian, self._pores.shape)
        self._weak = True
        # Whether every solve since `prepare` reached its tolerance.
        self.converged = True
        jacobian.network.slack = 0.1

    @property
    def iterations(self) -> int:
        return self._heat.iterations + self._gas.iterations

    def prepare(self, iteration: int) -> None:
        """Take up the current Jacobian, for this one of a step's iterations, counted from 0."""
        self._iteration = iteration
        jacobian, coupling, heat = self.jacobian, self.jacobian.coupling, self.jacobian.heat
        self.converged = True
        if iteration == 0 and self._heat.method == "diagonal":
            self._factorise_if_stiff()
        if not jacobian.flows:
            return
        self._gas.start()
        storage = coupling.gas_by_potential
        survey = self._pores.survey(storage)
        self._weak = bool(abs(survey.gain) < _WEAK_COUPLING * survey.volume)
        if not self._weak:
            self._pivots = (heat.diagonal + 0.2 * heat.link_diagonal)[jacobian.heat_nodes]
            loop = coupling.gas_by_temperature * coupling.heat_by_potential
            storage = np.maximum(storage - loop / self._pivots, 0.0)
            survey = self._pores.survey(storage)
        self._gas.prepare(storage, survey)

    def _factorise_if_stiff(self) -> None:
        """Change to incomplete factors for good, once steps are long or where metal conducts."""
        heat, spent = self.jacobian.heat, self._heat.iterations
        if largest(heat.comm, np.any(heat.link_diagonal > _STIFF * heat.diagonal)):
            self._heat = FieldSolver(heat, "incomplete")
            self._heat.iterations = spent

    def solve(self, load: np.ndarray, precise: bool) -> np.ndarray:
        error = _PRECISE if precise else _LATER if self._iteration else _FIRST
        solution = self._sweep(load, error) if self._weak else self._iterate(load, error)
        self._pores.conserve(load, solution)
        return solution

    def _sweep(self, load: np.ndarray, error: float) -> np.ndarray:
        jacobian, split = self.jacobian, self.jacobian.split
        solution = np.empty_like(load)
        solution[:split] = self._heat.solve(load[:split], error)
        self.converged &= self._heat.converged
        if jacobian.flows:
            rest = load[split:] - jacobian.gas_from_heat(solution[:split])
            # Bare cycles weaken with the partition, which shows in steps that need a third try.
            rough = self._iteration < 2
            solution[split:] = self._gas.improve(rest) if rough else self._gas.solve(rest, _LATER)
        return solution

    def _precondition(self, scaled: np.ndarray) -> np.ndarray:
        """Pressure first, with the temperature's nodal response folded into its matrix."""
        jacobian, split = self.jacobian, self.jacobian.split
        load = scaled * self._row_sizes
        heat, gas = load[:split], load[split:]
        folded = jacobian.coupling.gas_by_temperature * heat[jacobian.heat_nodes] / self._pivots
        potentials = self._gas.solve(gas - folded * jacobian.coupling.open, 0.2)
        heat[jacobian.heat_nodes] -= jacobian.coupling.heat_by_potential * potentials
        return np.concatenate([self._heat.solve(heat, 0.1, most=50), potentials])

    def _iterate(self, load: np.ndarray, error: float) -> np.ndarray:
        jacobian, coupling = self.jacobian, self.jacobian.coupling
        gas = jacobian.gas.link_diagonal + jacobian.gas_diagonal(coupling.gas_by_potential)
        heat = jacobian.heat.link_diagonal + jacobian.heat.diagonal
        # Scaled so, every row's residual reads as a temperature.
        gas *= self._pores.squares / _KELVIN_PER_LOG_PRESSURE
        self._row_sizes = np.concatenate([heat, gas])
        ksp, result, given = self._outer
        ksp.setTolerances(rtol=error, atol=0.0, max_it=30)
        np.divide(load, self._row_sizes, out=given.array_w)
        ksp.solve(given, result)
        self.converged &= ksp.getConvergedReason() > 0
        return result.array_r.copy()

    def _multiply(self, vector: np.ndarray) -> np.ndarray:
        return self.jacobian.multiply(vector) / self._row_sizes

    @cached_property
    def _outer(self) -> tuple[Any, Any, Any]:
        """Flexible GMRES, and its two vectors."""
        comm, sizes = self.jacobian.comm, ((self.jacobian.size, None),) * 2
        matrix = PETSc.Mat().createPython(sizes, _Shell(self._multiply), comm=comm)
        ksp = PETSc.KSP().create(comm)
        ksp.setType("fgmres")
        ksp.setOperators(matrix)
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(_Shell(self._precondition))
        return ksp, *matrix.createVecs()
