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
