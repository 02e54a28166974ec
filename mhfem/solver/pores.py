"""Sums over the pores that steer the block solver and make its rough solutions conservative."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mhfem.parallel import total
from mhfem.physics.kernels import Kernel
from mhfem.solver.jacobian import Jacobian


class Survey(NamedTuple):
    """Sums over the pores of all ranks. `gain` and `smooth` are weighted by the smoothest mode."""

    volume: float
    # The gain of the loop from temperature through pressure and back.
    gain: float
    # The gas block's diagonal: its storage, weighted and plain, and its links.
    smooth: float
    stored: float
    linked: float
    # The square of the potential.
    potential: float


class Pores:
    """The pores of the reactors in which gas flows. Collective.

    `shape` is for the smoothest mode of the potential, and `squares` is each node's p².
    """

    def __init__(self, jacobian: Jacobian) -> None:
        self._comm, self._heat, coupling = jacobian.comm, jacobian.heat, jacobian.coupling
        self._powders = [powder for powder in jacobian.network.powders if powder.flows]
        count = len(self._powders)
        self.shape = np.zeros(jacobian.gas.size)
        self.squares = np.ones(jacobian.gas.size)
        self._ports = np.zeros(count)
        self._sums = np.zeros(len(Survey._fields))
        self._system = np.zeros((count + 1, count + 2))
        arrays: dict[str, np.ndarray] = {
            "first": np.array([powder.span.start for powder in self._powders], dtype=np.int32),
            "end": np.array([powder.span.stop for powder in self._powders], dtype=np.int32),
            "port_pressure": self._ports,
            "shape": self.shape,
            "squares": self.squares,
            "sums": self._sums,
            "system": self._system,
            "excess": jacobian.gas.now,
            "gas_conductance": jacobian.gas.link_diagonal,
            "heat_diagonal": jacobian.heat.diagonal,
            "heat_node": coupling.heat_nodes,
            "volume": coupling.volumes,
            "open": coupling.open,
            "to_port": coupling.to_port,
            "heat_by_potential": coupling.heat_by_potential,
            "gas_by_temperature": coupling.gas_by_temperature,
            "gas_by_potential": coupling.gas_by_potential,
        }
        numbers: dict[str, float] = {"reactors": count, "split": jacobian.split}
        self._kernel = Kernel(self._comm, "solver/pores.c", arrays, numbers)

    def survey(self, storage: np.ndarray) -> Survey:
        """Take up the current iterate, with this storage in the gas block."""
        self._ports[:] = [powder.junction.pressure for powder in self._powders]
        self._kernel("survey", storage)
        return Survey(*total(self._comm, self._sums))

    def conserve(self, load: np.ndarray, solution: np.ndarray) -> None:
        """Shift the temperature and each reactor's potential, to zero the summed residuals."""
        system = total(self._comm, self._equations(load, solution))
        self._kernel("shift", np.linalg.solve(system[:, :-1], system[:, -1]), solution)

    def conserve_along(
        self, load: np.ndarray, solution: np.ndarray, bend: Callable[[np.ndarray], None]
    ) -> None:
        """As `conserve`, with each shift changed in place by `bend`."""
        units = np.eye(len(self._system))
        shifts = np.zeros((len(units), len(load)))
        for unit, shift in zip(units, shifts, strict=True):
            self._kernel("shift", unit, shift)
            bend(shift)
        nothing = np.zeros_like(load)
        pairs = [*((nothing, shift) for shift in shifts), (load, solution)]
        sums = total(self._comm, [self._equations(*pair)[:, -1] for pair in pairs])
        solution -= np.linalg.solve(sums[:-1].T, sums[-1]) @ shifts

    def _equations(self, load: np.ndarray, solution: np.ndarray) -> np.ndarray:
        """This rank's share of the equations for the shifts, with the summed residuals last."""
        self._kernel("sum_residuals", self._heat.leakage(), load, solution)
        return self._system.copy()
