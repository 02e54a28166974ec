"""From saved arrays to a DOLFINx mesh with tags, each rank reading only its share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mhfem.fenics import basix, dolfinx, ufl
from mhfem.geometry.arrays import MeshArrays
from mhfem.geometry.refine import parent_facets, refine

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def distribute(arrays: MeshArrays, comm: Intracomm, levels: int = 0) -> tuple[Any, Any, Any]:
    """The mesh, refined `levels` times, with its cell tags and facet tags. Collective."""
    dimension = arrays.dimension

    def share(array: np.ndarray) -> np.ndarray:
        start, end = (len(array) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
        return np.array(array[start:end])

    cells, points = share(arrays.cells).astype(np.int64), share(arrays.points)
    for _ in range(levels):
        cells, points = refine(comm, cells, points)
    shape = ("interval", "triangle", "tetrahedron")[dimension - 1]
    domain = ufl.Mesh(basix.ufl.element("Lagrange", shape, 1, shape=(dimension,)))
    partitioner = _partitioner() if comm.size > 1 else None
    mesh = dolfinx.mesh.create_mesh(comm, cells, domain, points, partitioner)
    return mesh, *_tags(mesh, arrays, levels)


def _partitioner() -> Any:
    ghosts = dolfinx.mesh.GhostMode.shared_facet
    if not dolfinx.has_ptscotch:
        return dolfinx.mesh.create_cell_partitioner(ghosts, 2)
    # All ranks wait for the fullest, which by default may hold 2.5 % over its share.
    even = dolfinx.graph.partitioner_scotch(imbalance=0.002)
    return dolfinx.mesh.create_cell_partitioner(even, ghosts, 2)


def _tags(mesh: Any, arrays: MeshArrays, levels: int) -> tuple[Any, Any]:
    dimension, topology = arrays.dimension, mesh.topology
    original = np.asarray(topology.original_cell_index)
    ancestor = original >> dimension * levels
    every = np.arange(len(original), dtype=np.int32)
    cell_tags = dolfinx.mesh.meshtags(mesh, dimension, every, arrays.cell_tags[ancestor])
    tags = arrays.facet_tags[ancestor]
    for level in reversed(range(levels)):
        child = (original >> dimension * level) % 2**dimension
        padded = np.c_[tags, np.zeros(len(tags), dtype=tags.dtype)]
        tags = np.take_along_axis(padded, parent_facets(dimension)[child], axis=1)
    topology.create_connectivity(dimension, dimension - 1)
    topology.create_connectivity(dimension - 1, dimension)
    facets = topology.connectivity(dimension, dimension - 1).array.reshape(tags.shape)
    # In DOLFINx facet i lacks vertex i too, except on an interval, where it is vertex i.
    found = (facets[:, ::-1] if dimension == 1 else facets)[tags > 0]
    order = np.argsort(found)
    return cell_tags, dolfinx.mesh.meshtags(
        mesh, dimension - 1, found[order], tags[tags > 0][order]
    )
