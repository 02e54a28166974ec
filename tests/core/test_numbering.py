"""The renumbered linear space is DOLFINx's own in another order."""

import pytest

SCRIPT = """
import numpy as np
from mhfem.fenics import MPI, compile_form, dolfinx, ufl
from mhfem.physics.numbering import geometry_nodes, vertex_space

mesh = dolfinx.mesh.create_unit_cube(MPI.COMM_WORLD, 4, 3, 5)
space = vertex_space(mesh)
points, count = mesh.geometry.x[geometry_nodes(space)], space.dofmap.index_map.size_local
assert points[:count].tolist() == sorted(points[:count].tolist())

# The neighbours' vertices come from their owners, by the new numbers.
function = dolfinx.fem.Function(space)
function.x.array[:count] = points[:count] @ [1, 2, 4]
function.x.scatter_forward()
np.testing.assert_allclose(function.x.array, points @ [1, 2, 4], atol=1e-14)
slope = ufl.grad(function)
square = dolfinx.fem.assemble_scalar(compile_form(ufl.dot(slope, slope) * ufl.dx))
np.testing.assert_allclose(mesh.comm.allreduce(square), 1 + 4 + 16)
"""


@pytest.mark.parametrize("ranks", [1, 3])
def test_vertices_are_sorted_and_still_make_the_same_space(mpi_python, ranks):
    mpi_python(SCRIPT, ranks)


def test_columns_stay_whole_where_the_cells_are_cut_between_them(mpi_python):
    script = """
    import numpy as np
    from mhfem.fenics import MPI, dolfinx
    from mhfem.physics.numbering import geometry_nodes, vertex_space

    comm, layers = MPI.COMM_WORLD, 6
    cube = dolfinx.mesh.create_unit_cube(MPI.COMM_SELF, 20, 40, layers)
    points, cells = cube.geometry.x, cube.geometry.dofmaps[0].astype(np.int64)
    if comm.rank:
        points, cells = points[:0], cells[:0]

    def halves(comm, parts, graph, ghosting):
        ranks = points[cells, 0].mean(axis=1, keepdims=True) > 0.5
        return dolfinx.cpp.graph.AdjacencyList_int32(ranks.astype(np.int32))

    cut = dolfinx.mesh.create_cell_partitioner(halves, dolfinx.mesh.GhostMode.none, 2)
    element = cube.ufl_domain().ufl_coordinate_element()
    mesh = dolfinx.mesh.create_mesh(comm, cells, element, points, cut)
    space = vertex_space(mesh)
    own = mesh.geometry.x[geometry_nodes(space)[: space.dofmap.index_map.size_local]]
    columns, heights = np.unique(own[:, :2], axis=0, return_counts=True)
    assert set(heights) == {layers + 1}
    # Of the 41 columns on the cut, each rank has a fair share.
    assert 10 < np.count_nonzero(np.isclose(columns[:, 0], 0.5)) < 31
    """
    mpi_python(script, 2)
