"""Heat conduction and storage in a body."""

import numpy as np

from mhfem.physics.bodies import Bodies, Body
from mhfem.physics.graph import Graph
from mhfem.physics.kernels import Kernel
from mhfem.physics.network import Network


def diffusion_graph(bodies: Bodies, body: Body, radial: float = 1.0, axial: float = 1.0) -> Graph:
    """A body's diffusion operator at unit coefficient, scaled across and along the reactor."""
    factors = np.full(bodies.reactor_mesh.mesh.geometry.dim, radial)
    if bodies.reactor_mesh.view in ("axisymmetric", "3d"):
        factors[-1] = axial
    return Graph(body, bodies.forms.diffusion(body.cells, factors))


def add_solid(bodies: Bodies, body: Body, conductivity: float, heat_capacity: float) -> None:
    """Let a body conduct, in W/(m·K), and store heat, in J/(m³·K). Collective."""
    graph = diffusion_graph(bodies, body)
    graph.link(bodies.network.heat, body.nodes).set(conductivity * graph.weights)
    bodies.network.add_capacity(body.nodes, heat_capacity * body.volumes)


class VaryingConduction:
    """Conduction with a conductivity that differs from node to node and from step to step."""

    def __init__(self, network: Network, graph: Graph, nodes: np.ndarray) -> None:
        self._graph = graph
        self._links = graph.link(network.heat, nodes)
        self._conductivity = graph.vector()

    def bind(self) -> None:
        values = self._conductivity.array
        arrays = self._graph.arrays() | {
            "open": np.ones_like(values),
            "coefficient": values,
            "matrix": self._links.values,
        }
        self._kernel = Kernel(
            self._graph.comm, "physics/edges.c", arrays, {"count": self._graph.size}
        )

    def set(self, conductivity: np.ndarray) -> None:
        self._conductivity.array[: self._graph.size] = conductivity
        self._conductivity.scatter_forward()
        self._kernel("diffuse")
        self._links.touch()
