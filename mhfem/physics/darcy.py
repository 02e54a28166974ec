"""Darcy flow through one bed, and the heat that the gas carries.

The mass flux is -m ∇(p²/2), with the mobility m = K ρ / (μ p). The potential is measured from
the port's, so that the tiny pressure drop of an open bed loses no digits.
"""

import numpy as np

from mhfem.physics.graph import Graph
from mhfem.physics.kernels import Kernel
from mhfem.physics.network import Network

# Edges whose ends' potentials are in less than this ratio are steep: see `fade` in edges.c.
STEEP = 0.5


class DarcyFlow:
    """`pore_nodes` and `heat_nodes` are the graph's rows in the two fields. Collective."""

    def __init__(
        self,
        network: Network,
        graph: Graph,
        pore_nodes: np.ndarray,
        heat_nodes: np.ndarray,
        is_open: np.ndarray,
        gas_specific_heat: float,
    ) -> None:
        self.network = network
        self.graph = graph
        self.pore_nodes = pore_nodes
        self.gas_specific_heat = gas_specific_heat
        self.outflow = np.zeros(graph.size)
        self._open = graph.spread(is_open)
        self._mobility = graph.vector()
        self._potential = graph.vector()
        self._in_matrix = np.full(graph.size, np.inf)
        self._links = graph.link(network.gas, pore_nodes)
        self._advection = graph.link(network.heat, heat_nodes, False) if gas_specific_heat else None
        rows = graph.rows()
        edges = np.flatnonzero(self._open[rows] > self._open[graph.columns])
        self._port_edges = edges, rows[edges], graph.columns[edges]
        self._weights = graph.weights
        self.obtuse = bool(np.any((graph.weights > 0) & (rows != graph.columns)))

    def bind(self) -> None:
        arrays = self.graph.arrays() | {
            "assembled": self.graph.weights,
            "weights": self._weights,
            "open": self._open,
            "coefficient": self._mobility.array,
            "matrix": self._links.values,
            "potential": self._potential.array,
            "outflow": self.outflow,
            "advection": self._advection.values if self._advection else np.zeros(0),
        }
        numbers = {"count": self.graph.size, "gas_specific_heat": self.gas_specific_heat}
        numbers |= {"conductivity": 1.0, "port_potential": 1.0, "steep": STEEP, "lag": 0.0}
        self._kernel = Kernel(
            self.network.comm, "physics/edges.c", arrays, numbers, "#define DARCY"
        )

    def set_mobility(self, mobility: np.ndarray, conductivity: float) -> float:
        """Take a step's mobility, and return how far it has drifted from the matrix's."""
        self._mobility.array[: self.graph.size] = mobility
        self._mobility.scatter_forward()
        self._kernel.data.conductivity = conductivity
        ratio = self._in_matrix / mobility
        return max(ratio.max(initial=1.0) - 1, 1 - ratio.min(initial=1.0))

    def set_potentials(self, port: float, potentials: np.ndarray) -> None:
        self._potential.array[: self.graph.size] = potentials
        self._potential.scatter_forward()
        self._kernel.data.port_potential = 0.5 * port * port

    def fade(self, lag: float) -> None:
        """Move the edges' weights to their faded values, but for the share `lag` of the way."""
        self._kernel.data.lag = lag
        if self._weights is self.graph.weights:
            self._weights = self._weights.copy()
            self._kernel.data.weights = self._weights.ctypes.data
        self._kernel("fade")

    def add_port_conductance(self) -> None:
        edges, rows, columns = self._port_edges
        mobility = 0.5 * (self._mobility.array[rows] + self._mobility.array[columns])
        conductance = -self._weights[edges] * mobility
        np.add.at(self.network.coupling.to_port, self.pore_nodes[rows], conductance)

    def refresh_matrix(self) -> None:
        self._kernel("diffuse")
        self._in_matrix = self._mobility.array[: self.graph.size].copy()
        self._links.touch()

    def flow(self) -> None:
        """Find `outflow`, and the links of advection."""
        if self._advection:
            self._kernel("advect")
            self._advection.touch()
        else:
            self._kernel("flow")
