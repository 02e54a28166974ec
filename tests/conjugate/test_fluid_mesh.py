"""The fluid's own mesh hands its values to the reactor's, however the two are partitioned."""

SCRIPT = """
from unittest import mock

import numpy as np

from mhfem.fenics import MPI, dolfinx
from mhfem.geometry import distribute
from mhfem.geometry.build import build_mesh
from mhfem.physics.bodies import Bodies
from mhfem.physics.boundaries.fluid_mesh import FluidMesh
from mhfem.physics.network import Network
from mhfem.validation.cooling_cases import laminar_fill


# Many a wall vertex then belongs to a rank that has none of its fluid cells.
def at_random(comm, parts, graph, ghosting):
    ranks = np.random.default_rng(comm.rank).integers(parts, size=(graph.num_nodes, 1))
    return dolfinx.cpp.graph.AdjacencyList_int32(ranks.astype(np.int32))


comm, case = MPI.COMM_WORLD, laminar_fill(resolved=True)
scattered = dolfinx.mesh.create_cell_partitioner(at_random, dolfinx.mesh.GhostMode.none, 2)
with mock.patch.object(distribute, "_partitioner", return_value=scattered):
    bodies = Bodies(Network(comm), build_mesh(case.geometry, case.mesh, comm), {}, 300.0)
(fluid,) = (body for body in bodies.values() if body.region.kind == "fluid")
region = FluidMesh(bodies, [fluid], case.coolant.inlet, case.coolant.outlet)
handed = region.on_reactor_vertices(region.space.tabulate_dof_coordinates()[:, :2])
assert len(fluid.vertices) > 100
np.testing.assert_allclose(handed[fluid.vertices], bodies.points[fluid.vertices], atol=1e-12)
"""


def test_a_vertex_gets_its_value_from_fluid_cells_on_other_ranks(mpi_python):
    mpi_python(SCRIPT, 3)
