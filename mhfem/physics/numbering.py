"""The linear space on a mesh, with its vertices shared out and ordered as solves fastest.

The vertices of a layered mesh stand in columns. If each column is whole on one rank and numbered in
a run, each row of a matrix repeats the pattern of the one before, which the processor predicts and
prefetches. DOLFINx's own order follows the cells, and it deals out shared vertices at random.
"""

from typing import Any

import numpy as np

from mhfem.fenics import PETSc, dolfinx

_LOTS = 1024


def geometry_nodes(space: Any) -> np.ndarray:
    """For each vertex of a linear space on this rank, its row in the mesh's geometry."""
    vertex_map = space.dofmap.index_map
    nodes = np.zeros(vertex_map.size_local + vertex_map.num_ghosts, dtype=np.int32)
    nodes[space.dofmap.list] = space.mesh.geometry.dofmaps[0]
    return nodes


def vertex_space(mesh: Any) -> Any:
    """P1, with each rank's own vertices sorted by x, then y, then z. Collective."""
    space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
    comm, dofmap = mesh.comm, space.dofmap
    points = mesh.geometry.x[geometry_nodes(space)]
    order = np.lexsort(points[:, ::-1].T)
    owners = _owners(space, points, order) if comm.size > 1 else np.zeros(len(order), np.int32)
    own, ghosts = order[owners[order] == comm.rank], order[owners[order] != comm.rank]

    numbers = np.full(len(order), -1.0)
    numbers[own] = (comm.exscan(len(own)) or 0) + np.arange(len(own))
    numbers = _highest(dofmap.index_map, numbers).astype(np.int64)
    new = dolfinx.common.IndexMap(comm, len(own), numbers[ghosts], owners[ghosts], 1)
    places = np.empty(len(order), dtype=np.int32)
    places[np.concatenate([own, ghosts])] = np.arange(len(order))

    cells = dolfinx.cpp.graph.AdjacencyList_int32(places[dofmap.list])
    renumbered = dolfinx.cpp.fem.DofMap(dofmap.dof_layout, new, 1, cells, 1)
    wrapped = dolfinx.cpp.fem.FunctionSpace_float64(
        mesh._cpp_object, space.element._cpp_object, renumbered
    )
    return dolfinx.fem.FunctionSpace(mesh, space.ufl_element(), wrapped)


def _owners(space: Any, points: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Of the ranks with a cell at a vertex, choose the one with most cells at its column."""
    comm, topology = space.mesh.comm, space.mesh.topology
    starts = np.diff(points[order, :2], axis=0, prepend=np.inf).any(axis=1)
    columns = np.empty_like(order)
    columns[order] = np.cumsum(starts) - 1
    corners = space.dofmap.list[: topology.index_map(topology.dim).size_local]
    at_vertex = np.bincount(corners.ravel(), minlength=len(order))
    at_column = np.bincount(columns, at_vertex)[columns] * (at_vertex > 0)
    # Ties go by lot, or the highest ranks would be the fullest.
    lots = np.random.default_rng(comm.rank).integers(_LOTS, size=len(order))[columns]
    bids = (at_column * _LOTS + lots) * comm.size + comm.rank
    return (_highest(space.dofmap.index_map, bids) % comm.size).astype(np.int32)


def _highest(vertex_map: Any, values: np.ndarray) -> np.ndarray:
    """Each vertex's highest value on any rank that can see it."""
    ghosts, highest = vertex_map.ghosts.astype(PETSc.IntType), values.astype(float)
    size = (vertex_map.size_local, vertex_map.size_global)
    vector = PETSc.Vec().createGhostWithArray(ghosts, highest, size, comm=vertex_map.comm)
    vector.ghostUpdate(PETSc.InsertMode.MAX_VALUES, PETSc.ScatterMode.REVERSE)
    vector.ghostUpdate(PETSc.InsertMode.INSERT_VALUES, PETSc.ScatterMode.FORWARD)
    vector.destroy()
    return highest
