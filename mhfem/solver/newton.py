"""Inexact Newton iteration on the fields and the lumped unknowns together."""

import math

import numpy as np

from mhfem.parallel import largest, total
from mhfem.physics.network import Network
from mhfem.solver.blocks import BlockSolver
from mhfem.solver.direct import DirectSolver, suits_direct
from mhfem.solver.jacobian import Jacobian

# The error left in an accepted iterate, as a share of the step's tolerance.
_SHARE = 0.1
# No iteration is trusted to leave less than this share of the error.
_BEST_RATE = 0.02


class Newton:
    """Solves the network's equations for one step, starting from `state.now`."""

    def __init__(self, network: Network, tolerance: float) -> None:
        self.network = network
        self.target = _SHARE * tolerance
        self.jacobian = Jacobian(network)
        self.linear = (DirectSolver if suits_direct(self.jacobian) else BlockSolver)(self.jacobian)
        self.iterations = 0
        self.trouble = ""
        self._rate = self._gamma = 1.0

    def solve(self, patient: bool = False) -> bool:
        """Iterate to convergence; on failure leave the reason in `trouble`."""
        previous = math.inf
        # The first iteration's gain is taken from earlier steps, with growing doubt.
        rate, self._rate = min(1.0, 1.3 * self._rate), 1.0
        if patient or not 0.7 < self.network.gamma / self._gamma < 1.4:
            rate = 1.0
        self._gamma = self.network.gamma
        self.trouble = "Newton's method does not converge, even in very short steps"
        with np.errstate(all="ignore"):
            for count in range(60 if patient else 16):
                self.iterations += 1
                self.network.evaluate()
                try:
                    self._correct(count)
                except np.linalg.LinAlgError:
                    self.trouble = "the gas lines leave a pressure or a flow undetermined"
                    return False
                size = self.network.update()
                if not math.isfinite(size):
                    self.trouble = self._culprit()
                    return False
                # What is left is about the next correction, which shrinks as the last one did.
                if count == 0:
                    left = size * rate
                else:
                    left = size * min(max(2 * size / previous, 0.2), 1.0)
                    rate = max(size / previous, _BEST_RATE) if count == 1 else 1.0
                if left < self.target and self.linear.converged:
                    self._rate = rate
                    return True
                previous = size
        return False

    def _culprit(self) -> str:
        """Why the latest correction is not finite. Collective."""
        network, heat, gas = self.network, self.network.heat, self.network.gas
        equations = (heat.residual, heat.diagonal, gas.residual, network.coupling.slopes)
        groups = ((*equations, network.plumbing.residual), (heat.change, gas.change))
        flawed = [not all(np.isfinite(array).all() for array in group) for group in groups]
        given, solved = largest(network.comm, flawed)
        if solved and not given:
            return "the linear solver breaks down"
        return "a material law gives no finite value"

    def _correct(self, iteration: int) -> None:
        """Solve for `state.change`, eliminating the fields from the lumped equations."""
        jacobian, plumbing = self.jacobian, self.network.plumbing
        self.linear.prepare(iteration)
        matrix, residual = plumbing.matrix, plumbing.residual.copy()
        count = len(plumbing.junctions)
        known = _known_changes(matrix[count:], residual[count:], count)
        free = [place for place in range(count) if place not in known]
        load = jacobian.load()
        for place, rise in known.items():
            if rise:
                load -= rise * jacobian.column(place)
        # A free pressure is set by a small difference of the beds' large responses.
        loads = [load, *(jacobian.column(place) for place in free)]
        change, *responses = (self.linear.solve(load, precise=bool(free)) for load in loads)
        if count:
            parts = [jacobian.uptakes(vector) for vector in (change, *responses)]
            stiffness, *uptakes = total(self.network.comm, [jacobian.stiffnesses(), *parts])
            matrix[range(count), range(count)] += stiffness
            residual[:count] += uptakes[0]
            for place, uptake in zip(free, uptakes[1:], strict=True):
                matrix[:count, place] -= uptake
            lumped = _solve_scaled(
                matrix, -residual, [slot.now[0] for slot in plumbing.unknowns], count
            )
            for place, value in known.items():
                lumped[place] = value
            for place, response in zip(free, responses, strict=True):
                change -= lumped[place] * response
            for slot, value in zip(plumbing.unknowns, lumped, strict=True):
                slot.change[0] = value
        jacobian.store(change)


def _known_changes(rows: np.ndarray, residual: np.ndarray, count: int) -> dict[int, float]:
    """The pressure changes that one line fixes alone, which need no response of the beds."""
    known = {}
    for row, misfit in zip(rows, residual, strict=True):
        (places,) = row.nonzero()
        if len(places) == 1 and places[0] < count:
            known[int(places[0])] = float(-misfit / row[places[0]])
    return known


def _solve_scaled(
    matrix: np.ndarray, load: np.ndarray, values: list[float], count: int
) -> np.ndarray:
    """Solve with pressures relative to themselves and rows of one size, for sound pivoting."""
    columns = np.array(values)
    columns[count:] = np.abs(matrix[:count, :count] * columns[:count]).max() or 1.0
    scaled = matrix * columns
    rows = np.abs(scaled).max(axis=1)
    return columns * np.linalg.solve(scaled / rows[:, None], load / rows)
