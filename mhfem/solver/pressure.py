"""Solving the gas block, by whichever method suits the balance of storage and flow."""

import math

import numpy as np

from mhfem.solver.jacobian import Jacobian
from mhfem.solver.krylov import FieldSolver
from mhfem.solver.pores import Survey

# Where storage is this share of the diagonal, errors are local and need no coarse grids.
_LOCAL = 0.005
# After bare multigrid cycles have converged slowly this often, they are given up.
_CREDIT = 8
# A correction below this share of the potential needs no second cycle.
_SLIGHT = 0.003


class PressureSolver:
    """Fills `shape` with the potential under an even source, the smoothest error there is."""

    def __init__(self, jacobian: Jacobian, shape: np.ndarray) -> None:
        self.jacobian = jacobian
        self._shape = shape
        self._flat = jacobian.network.dimension < 3
        self._wide = FieldSolver(jacobian.gas, "lu" if self._flat else "multigrid")
        self._local = FieldSolver(jacobian.gas, "diagonal")
        self._solver = self._wide
        self._started = False
        # Cycles with no test of the error will not do for flows that carry heat.
        beds = [bed for powder in jacobian.network.powders for bed in powder.beds]
        self._credit = 0 if self._flat or any(bed.gas.specific_heat for bed in beds) else _CREDIT
        self._loaded = self._built = 1.0
        self._local_used = False

    @property
    def iterations(self) -> int:
        return self._wide.iterations + self._local.iterations

    def start(self) -> None:
        """Find the shape and the coarse grids, once the first Jacobian is there."""
        if self._started:
            return
        self._started = True
        gas, coupling = self.jacobian.gas, self.jacobian.coupling
        # Multigrid takes its hierarchy from flow alone; storage would swamp a first step's matrix.
        gas.load(gas.diagonal)
        gas.load(self.jacobian.gas_diagonal(1e-12 * gas.link_diagonal))
        self._shape[:] = self._wide.solve(coupling.volumes * coupling.open, 0.1)

    def prepare(self, storage: np.ndarray, survey: Survey) -> None:
        """Load the matrix with this storage on its diagonal."""
        jacobian, gas = self.jacobian, self.jacobian.gas
        self._slight = _SLIGHT * math.sqrt(survey.potential)
        # By this factor storage has stiffened the smoothest mode, which coarse grids must know.
        stiffening = 1 + survey.smooth / survey.volume
        # While storage hardly counts, the one in the matrix will do.
        if gas.stale or max(stiffening, self._loaded) > 1.1:
            gas.load(jacobian.gas_diagonal(storage))
            self._loaded = stiffening
        local = survey.stored > _LOCAL * survey.linked and not self._flat
        self._solver = self._local if local else self._wide
        if local:
            self._local_used = True
            return
        self._wide.review()
        if not 0.35 < stiffening / self._built < 2:
            self._wide.expire()
            self._built = stiffening
        if stiffening < 1.1 and self._local_used:
            # The first instants are over: give back the memory of their solver.
            self._local.use("diagonal")
            self._local_used = False

    def solve(self, load: np.ndarray, error: float) -> np.ndarray:
        return self._solver.solve(load, error, most=60)

    def improve(self, load: np.ndarray) -> np.ndarray:
        """A rough correction to the potential, at the least cost."""
        if self._solver is self._wide and self._credit:
            if (solution := self._wide.cycle(load, self._slight)) is not None:
                return solution
            self._credit -= 1
        return self.solve(load, 0.1)
