"""Iterative solution of the Jacobian, one field at a time.

In an open bed the pressure hardly acts back on the temperature, and one sweep over the two
fields is a good enough Newton step. In a tight bed the two are solved together.
"""

import numpy as np

from mhfem.parallel import largest
from mhfem.solver.coupled import CoupledSolver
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
# Rough coupled solves can stall Newton's method at a front. From this iteration of a step on, they
# aim at this share of their error, and the share then grows back by this factor a step.
_STALLED, _CAUTION, _RECOVERY = 10, 0.01, 1.1


class BlockSolver:
    """Solves inexactly, but so that the residual holds no net heat and no net hydrogen."""

    def __init__(self, jacobian: Jacobian) -> None:
        self.jacobian = jacobian
        method: Method = "diagonal" if jacobian.heat.symmetric else "incomplete"
        self._heat = FieldSolver(jacobian.heat, "lu" if jacobian.network.dimension < 3 else method)
        self._pores = Pores(jacobian)
        self._gas = PressureSolver(jacobian, self._pores.shape)
        self._coupled = CoupledSolver(jacobian, self._heat, self._gas, self._pores.squares)
        self._weak = True
        self._caution = 1.0
        # Whether every solve since `prepare` reached its tolerance.
        self.converged = True
        jacobian.network.slack = 0.1

    @property
    def iterations(self) -> int:
        return self._heat.iterations + self._gas.iterations

    def prepare(self, iteration: int) -> None:
        """Take up the current Jacobian, for this one of a step's iterations, counted from 0."""
        self._iteration = iteration
        self.converged = True
        if iteration == 0 and self._heat.method == "diagonal":
            self._factorise_if_stiff()
        if self.jacobian.flows:
            self._prepare_gas()
        if iteration == 0:
            self._caution = min(_RECOVERY * self._caution, 1.0)
        elif iteration >= _STALLED and not self._weak:
            self._caution = _CAUTION
        self._heat.review()

    def _prepare_gas(self) -> None:
        self._gas.start()
        storage = self.jacobian.coupling.gas_by_potential
        survey = self._pores.survey(storage)
        self._weak = bool(abs(survey.gain) < _WEAK_COUPLING * survey.volume)
        if not self._weak:
            storage = self._coupled.fold()
            survey = self._pores.survey(storage)
        self._gas.prepare(storage, survey)

    def _factorise_if_stiff(self) -> None:
        """Change to incomplete factors for good, once steps are long or where metal conducts."""
        heat = self.jacobian.heat
        if largest(heat.comm, np.any(heat.link_diagonal > _STIFF * heat.diagonal)):
            self._heat.use("incomplete")

    def solve(self, load: np.ndarray, precise: bool) -> np.ndarray:
        error = _PRECISE if precise else _LATER if self._iteration else _FIRST
        if self._weak:
            solution = self._sweep(load, error)
            self._pores.conserve(load, solution)
        else:
            solution = self._coupled.solve(load, self._caution * error)
            self.converged &= self._coupled.reached(error)
            self._pores.conserve_along(load, solution, self._coupled.tie)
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
