"""The linear space on a mesh, with its vertices in the order that solves fastest."""

from typing import Any

import numpy as np

from mhfem.fenics import dolfinx


def geometry_nodes(space: Any) -> np.ndarray:
    """For each vertex of a linear space on this rank, its row in the mesh's geometry."""
    vertex_map = space.dofmap.index_map
    nodes = np.zeros(vertex_map.size_local + vertex_map.num_ghosts, dtype=np.int32)
    nodes[space.dofmap.list] = space.mesh.geometry.dofmaps[0]
    return nodes


def vertex_space(mesh: Any) -> Any:
    """P1, with each rank's own vertices sorted by x, then y, then z. Collective.

    In a layered mesh each row of a matrix then repeats the pattern of the one before, which the
    processor predicts and prefetches. DOLFINx's own order follows the cells, and has no pattern.
    """
    space = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
    dofmap, old = space.dofmap, space.dofmap.index_map
    count = old.size_local
    order = np.lexsort(mesh.geometry.x[geometry_nodes(space)[:count], ::-1].T)

    numbers = dolfinx.la.vector(old, dtype=np.int64)
    numbers.array[order] = np.arange(*old.local_range)
    numbers.scatter_forward()
    new = dolfinx.common.IndexMap(mesh.comm, count, numbers.array[count:], old.owners, 1)
    places = np.arange(len(numbers.array), dtype=np.int32)
    places[order] = np.arange(count)

    cells = dolfinx.cpp.graph.AdjacencyList_int32(places[dofmap.list])
    renumbered = dolfinx.cpp.fem.DofMap(dofmap.dof_layout, new, 1, cells, 1)
    wrapped = dolfinx.cpp.fem.FunctionSpace_float64(
        mesh._cpp_object, space.element._cpp_object, renumbered
    )
    return dolfinx.fem.FunctionSpace(mesh, space.ufl_element(), wrapped)
