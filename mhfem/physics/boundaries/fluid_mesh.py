"""The fluid cells of a reactor as a mesh of their own, with its walls and openings."""

from typing import Any

import numpy as np

from mhfem.errors import InputError
from mhfem.fenics import dolfinx
from mhfem.parallel import total
from mhfem.physics.bodies import Bodies, Body


class FluidMesh:
    """`walls`, `inlet` and `outlet` are facets of `mesh`. Collective.

    `space` is linear on it, and `addresses` are the thermal nodes of its degrees of freedom.
    `nodes` holds the thermal node of each fluid vertex that this rank owns in the reactor's mesh.
    """

    def __init__(self, bodies: Bodies, fluids: list[Body], inlet: str, outlet: str) -> None:
        reactor = bodies.reactor_mesh
        whole, dimension = reactor.mesh, reactor.mesh.topology.dim
        tags = reactor.cell_tags
        cells = np.sort(tags.indices[np.isin(tags.values, [body.region.tag for body in fluids])])
        self.mesh, cell_map, *_ = dolfinx.mesh.create_submesh(whole, dimension, cells)
        self.space = dolfinx.fem.functionspace(self.mesh, ("Lagrange", 1))
        dofs = self.space.dofmap.list
        parents = cell_map.sub_topology_to_topology(np.arange(len(dofs), dtype=np.int32), False)
        self._vertices = np.zeros(dofs.max(initial=-1) + 1, dtype=np.int32)
        self._vertices[dofs] = bodies.forms.space.dofmap.list[parents]
        self._vertex_map = bodies.forms.space.dofmap.index_map

        self.nodes = np.zeros(bodies.forms.count, dtype=np.int32)
        addresses = dolfinx.la.vector(self._vertex_map, dtype=np.int64)
        for body in fluids:
            self.nodes[body.vertices] = body.nodes
            addresses.array[body.vertices] = bodies.network.heat.addresses(body.nodes)
        addresses.scatter_forward()
        self.addresses = addresses.array[self._vertices]

        facets, own_facets = _cell_facets(whole), _cell_facets(self.mesh)

        def mark(chosen: np.ndarray) -> np.ndarray:
            """Which sides of the fluid's cells any rank has among `chosen`."""
            marks = dolfinx.la.vector(whole.topology.index_map(dimension - 1))
            marks.array[chosen] = 1
            marks.scatter_reverse(dolfinx.la.InsertMode.add)
            marks.scatter_forward()
            return marks.array[facets[parents]] > 0

        def named(*names: str) -> np.ndarray:
            listed = [tag for name in names for tag in reactor.boundaries[name].tags]
            return reactor.facet_tags.indices[np.isin(reactor.facet_tags.values, listed)]

        entering, leaving = mark(named(inlet)), mark(named(outlet))
        solid = np.delete(facets, cells, axis=0).ravel()
        wetted = (mark(solid) | mark(named(*reactor.boundaries))) & ~entering & ~leaving
        self.walls, self.inlet, self.outlet = (
            np.unique(own_facets[sides]) for sides in (wetted, entering, leaving)
        )
        rows, sides = np.nonzero(wetted)
        owned = parents[rows] < whole.topology.index_map(dimension).size_local
        areas = bodies.forms.areas(np.column_stack([parents[rows], sides])[owned])
        self.wall_vertices = np.flatnonzero(areas)
        self.wall_area = float(total(whole.comm, areas.sum()))
        if self.wall_area == 0:
            raise InputError("the fluid region touches no wall")
        for key, name, opening in (("inlet", inlet, entering), ("outlet", outlet, leaving)):
            if total(whole.comm, np.count_nonzero(~self._reached_from(opening.any(axis=1)))):
                raise InputError(
                    f"a part of the fluid region has no {key}: it is cut off from {name!r}", key=key
                )

    def _reached_from(self, cells: np.ndarray) -> np.ndarray:
        """Which degrees of freedom are joined to these cells through the fluid, on any rank."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        dofs = self.space.dofmap.list
        reached = dolfinx.la.vector(self.space.dofmap.index_map)
        reached.array[dofs[cells]] = 1
        edges = np.repeat(dofs[:, 0], dofs.shape[1]), dofs.ravel()
        graph = coo_array((np.ones(dofs.size), edges), shape=(len(reached.array),) * 2)
        parts = connected_components(graph, directed=False)[1]
        before, count = -1.0, 0.0
        while count > before:
            reached.array[:] = np.isin(parts, parts[reached.array > 0])
            reached.scatter_reverse(dolfinx.la.InsertMode.add)
            reached.scatter_forward()
            before, count = count, float(total(self.mesh.comm, np.count_nonzero(reached.array)))
        return reached.array > 0

    def on_reactor_vertices(self, values: np.ndarray) -> np.ndarray:
        """Values by degree of freedom, at the reactor's own vertices; zero off the fluid."""
        shape, count = values.shape[1:], self.space.dofmap.index_map.size_local
        spread = dolfinx.la.vector(self._vertex_map, int(np.prod(shape)))
        array = spread.array.reshape(-1, *shape)
        array[self._vertices[:count]] = values[:count]
        # The owner of a vertex on a wall may have none of its fluid cells.
        spread.scatter_reverse(dolfinx.la.InsertMode.add)
        return array[: self._vertex_map.size_local]


def _cell_facets(mesh: Any) -> np.ndarray:
    topology = mesh.topology
    topology.create_connectivity(topology.dim, topology.dim - 1)
    topology.create_connectivity(topology.dim - 1, topology.dim)
    return topology.connectivity(topology.dim, topology.dim - 1).array.reshape(-1, topology.dim + 1)
