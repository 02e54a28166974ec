"""The discrete equations of a whole model: nodes, the terms that act on them, and the piping.

The weak forms are assembled once, to volumes, areas and conductances. What is left for each
Newton iteration is nodal work and sparse products.

To add physics, make a `Term`, give it nodes, links or slots before `Network.build`, and append
it to `Network.terms`. Every method of a term is called on every rank.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from mhfem.fenics import PETSc
from mhfem.parallel import largest, total
from mhfem.physics.field import Field, address
from mhfem.physics.kernels import Kernel
from mhfem.physics.plumbing import Plumbing
from mhfem.physics.state import Slot, State

# The reserved name under which terms observe the power that they bring into the model, in W.
ENERGY_IN = "energy_in"
# One Newton iteration moves no temperature further, in K.
_LONGEST_STRIDE = 60.0
_COLDEST = 20.0


class Term:
    """A piece of physics. Override what applies."""

    def prepare(self) -> None:
        """Set coefficients for a step to `network.time`; `now` holds the extrapolated state."""

    def add(self) -> None:
        """Add nonlinear losses and their slopes for the current iterate, by `heat.add`."""

    def limit(self) -> None:
        """Shorten entries of `heat.change` before it is applied, if they would overshoot."""

    def update(self) -> None:
        """Bring the term's own slots in line with the `change` just applied to the fields."""

    def admit(self) -> None:
        """Return the term's own slots to their bounds after an interpolation in time."""

    def observe(self) -> dict[str, float]:
        """This rank's share of named quantities; the same names, in order, on every rank and step.

        Shares are summed over ranks and terms, and each sum is also integrated over time.
        """
        return {}

    def energy(self) -> float:
        """This rank's share of the energy that the term stores outside `capacity`, in J."""
        return 0.0

    def kinks(self) -> Iterable[float]:
        """Times at which an input turns, where steps must land."""
        return ()


class Coupling:
    """How the heat and gas balances of each pore node see one another.

    The gas unknown is the potential p²/2, in which Darcy flow is linear. `open` is 1 where the
    pressure is unknown and 0 at ports. `to_port` is a node's conductance to port nodes.
    """

    def __init__(self, size: int) -> None:
        self.slopes = np.zeros((3, size))
        self.heat_by_potential, self.gas_by_temperature, self.gas_by_potential = self.slopes
        self.heat_nodes = np.zeros(size, dtype=np.int32)
        self.open = np.zeros(size)
        self.volumes = np.zeros(size)
        self.to_port = np.zeros(size)


class Network:
    """Temperatures in `heat`, pore pressures above their port's in `gas`, and `plumbing`."""

    def __init__(self, comm: Any) -> None:
        # On several ranks PETSc frees an earlier model's objects only when all ranks ask.
        PETSc.garbage_cleanup(comm)
        self.comm = comm
        self.heat = Field(comm)
        self.gas = Field(comm)
        self.plumbing = Plumbing(comm)
        self.powders: list[Any] = []
        self.terms: list[Term] = []
        self.slots: list[Slot] = []
        self.time = 0.0
        self.gamma = 1.0
        # The highest dimension of any mesh, which decides the linear solver.
        self.dimension = 1
        # How far the Darcy matrix may trail the true one before it is refreshed.
        self.slack = 0.0
        self._capacities: list[tuple[np.ndarray, np.ndarray | float]] = []

    def add_lumped_nodes(self, name: str, temperatures: np.ndarray) -> tuple[Slot, np.ndarray]:
        """Add thermal nodes that belong to no mesh, such as coolant cells. Collective.

        Rank 0 owns them: the slot is empty elsewhere. Every rank gets their addresses.
        """
        count = len(temperatures) if self.comm.rank == 0 else 0
        start = self.comm.bcast(self.heat.size)
        slot = Slot(name, temperatures[:count], ids=np.arange(count))
        self.heat.add_nodes(slot)
        return slot, address(0, start + np.arange(len(temperatures)))

    def add_capacity(self, nodes: np.ndarray, capacity: np.ndarray | float) -> None:
        """Give this rank's nodes a fixed heat capacity, in J/K each.

        The addresses that rank 0 owns are also its indices.
        """
        self._capacities.append((nodes, capacity))

    def build(self) -> None:
        """Lay out the state and the matrices. Nodes, links and slots are fixed from here on."""
        lumped = self.plumbing.slots()
        self.state = State([*self.heat.slots, *self.gas.slots, *lumped, *self.slots])
        self.last = self.state.now.copy()
        self.heat.build(self.state)
        self.gas.build(self.state)
        self.capacity = np.zeros(self.heat.size)
        for nodes, capacity in self._capacities:
            np.add.at(self.capacity, nodes, capacity)
        self._capacities.clear()
        self.coupling = Coupling(self.gas.size)
        for powder in self.powders:
            powder.bind()
        self.heat.load(self.heat.diagonal)
        self._bind()

    def _bind(self) -> None:
        heat = self.heat
        self._steering: list[Any] = [slot for slot in self.state.slots if slot.weights is not None]
        self._weights = total(self.comm, [slot.weights.sum() for slot in self._steering]).tolist()
        # Two moments for each steering slot, and then each powder's correction.
        self._sums = np.zeros(2 * len(self._steering) + len(self.powders))
        arrays = {
            "capacity": self.capacity,
            "temperature": heat.now,
            "temperature_past": heat.past,
            "heat_residual": heat.residual,
            "heat_diagonal": heat.diagonal,
            "gas_residual": self.gas.residual,
            "slopes": self.coupling.slopes,
            "first": np.array([slot.span.start for slot in self._steering], dtype=np.int32),
            "end": np.array([slot.span.stop for slot in self._steering], dtype=np.int32),
            "weights": np.concatenate([slot.weights for slot in self._steering]),
            "sums": self._sums,
        }
        numbers = {"gamma": self.gamma, "heat_count": heat.size, "gas_count": self.gas.size}
        numbers["slot_count"] = len(self._steering)
        self._kernel = Kernel(self.comm, "physics/network.c", arrays, numbers)

    def _all_terms(self) -> list[Term]:
        return [*self.powders, *self.terms]

    def prepare(self, time: float, gamma: float) -> None:
        """Start a step. `state.now` holds the extrapolated state and `last` the accepted one."""
        self.time, self.gamma = time, gamma
        np.maximum(self.heat.now, _COLDEST, out=self.heat.now)
        self.plumbing.prepare(time, self.last)
        self._kernel.data.gamma = gamma
        for term in self._all_terms():
            term.prepare()

    def evaluate(self) -> None:
        """Fill in the residuals and the Jacobian at the current iterate."""
        heat = self.heat
        for powder in self.powders:
            powder.settle()
        self._kernel("begin")
        self.plumbing.clear()
        for term in self._all_terms():
            term.add()
        heat.load(heat.diagonal)
        heat.residual += heat.link_losses(heat.now)
        self.plumbing.evaluate(self.gamma)

    def update(self) -> float:
        """Apply `state.change`, and return its size in units of the tolerance's scales."""
        heat = self.heat
        # Lumped nodes are linear and no norm watches them, so they must take their whole change.
        for slot in heat.slots:
            if slot.weights is not None:
                slot.change.clip(-_LONGEST_STRIDE, _LONGEST_STRIDE, out=slot.change)
        for term in self.terms:
            term.limit()
        heat.now += heat.change
        np.maximum(heat.now, _COLDEST, out=heat.now)
        misfit = self.plumbing.update()
        for term in self._all_terms():
            term.update()
        return _worst([self.norm(self.state.change, corrections=True), misfit])

    def norm(self, difference: np.ndarray, corrections: bool = False) -> float:
        """The largest scaled root-mean-square of a difference of states, over steering slots."""
        count = 2 * len(self._steering)
        self._kernel("moments", difference)
        self._sums[count:] = [powder.correction if corrections else 0.0 for powder in self.powders]
        sums = total(self.comm, self._sums).tolist()
        sizes = [self.plumbing.error(difference), *map(math.sqrt, sums[count:])]
        for place, (slot, weight) in enumerate(zip(self._steering, self._weights, strict=True)):
            sizes.append(math.sqrt(sums[2 * place + 1] / weight) / slot.scale)
            if not corrections:
                sizes.append(slot.bias_weight * abs(sums[2 * place]) / (weight * slot.scale))
        return _worst(sizes)

    def admit(self) -> None:
        for term in self._all_terms():
            term.admit()

    def observe(self) -> dict[str, float]:
        """Every term's named quantities at the current state, the same on all ranks."""
        shares = {ENERGY_IN: 0.0}
        for term in self._all_terms():
            for name, share in term.observe().items():
                shares[name] = shares.get(name, 0.0) + share
        sums = dict(zip(shares, total(self.comm, list(shares.values())).tolist(), strict=True))
        peaks = {name: top for powder in self.powders for name, top in powder.peaks().items()}
        tops = largest(self.comm, list(peaks.values())).tolist()
        sums.update(zip(peaks, tops, strict=True))
        sums.update(self.plumbing.observe())
        return sums

    def energy(self) -> float:
        """All stored energy, in J, from an arbitrary zero."""
        share = self.capacity @ self.heat.now + sum(term.energy() for term in self._all_terms())
        return float(total(self.comm, share))

    def kinks(self) -> list[float]:
        sources: list[Any] = [*self.terms, *self.plumbing.lines]
        return sorted({time for source in sources for time in source.kinks()})


def _worst(sizes: list[float]) -> float:
    """As `max`, which may pass over a NaN."""
    return math.nan if any(map(math.isnan, sizes)) else float(max(sizes))
