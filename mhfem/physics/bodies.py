"""A reactor's mesh as thermal nodes: its bodies, their surfaces, and the contact between them.

A vertex where powder touches anything else carries two nodes, so that temperature can jump.
Both belong to the vertex's owner, so contact never crosses ranks.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mhfem.fenics import dolfinx
from mhfem.geometry.reactor_mesh import ReactorMesh, Region
from mhfem.parallel import total
from mhfem.physics.forms import Forms
from mhfem.physics.network import Network
from mhfem.physics.numbering import geometry_nodes
from mhfem.physics.state import Slot

# Temperature is held to this many kelvin times the tolerance.
TEMPERATURE_SCALE = 100.0
# Stands in for perfect contact where another bed of the same reactor needs the jump, in m²K/W.
_LEAST_RESISTANCE = 1e-8


@dataclass
class Body:
    """One region: this rank's own cells and vertices of it, and the vertices' thermal nodes."""

    name: str
    region: Region
    cells: np.ndarray
    vertices: np.ndarray
    volumes: np.ndarray
    total_volume: float
    contact_resistance: float
    nodes: np.ndarray


@dataclass(frozen=True)
class Surface:
    """This rank's thermal nodes on some facets. A node shared by bodies is listed for each.

    `resistance` is the contact resistance where the surface is powder, and zero elsewhere.
    """

    nodes: np.ndarray
    vertices: np.ndarray
    areas: np.ndarray
    resistance: np.ndarray
    points: np.ndarray
    total_area: float


class Bodies(dict[str, Body]):
    """The bodies of one reactor, by region name. Air is not a body. All methods are collective.

    `resistances` gives each bed's contact resistance. `prefix` starts the names of slots.
    """

    def __init__(
        self,
        network: Network,
        reactor_mesh: ReactorMesh,
        resistances: dict[str, float],
        temperature: float,
        prefix: str = "",
    ) -> None:
        self.network = network
        self.reactor_mesh = reactor_mesh
        self.prefix = prefix
        self.forms = Forms(reactor_mesh)
        topology = reactor_mesh.mesh.topology
        network.dimension = max(network.dimension, topology.dim)
        cell_map = topology.index_map(topology.dim)
        self._tags = np.full(cell_map.size_local + cell_map.num_ghosts, -1, dtype=np.int32)
        self._tags[reactor_mesh.cell_tags.indices] = reactor_mesh.cell_tags.values
        for name, region in reactor_mesh.regions.items():
            if region.kind != "air":
                cells = np.flatnonzero(self._tags[: cell_map.size_local] == region.tag)
                self[name] = self._body(name, region, cells, resistances.get(name, 0.0))
        others = [body for body in self.values() if body.region.kind != "bed"]
        if others and any(resistances.values()):
            self._add_layer("powder", self.beds, temperature)
            self._add_layer("solid", others, temperature)
            self._add_contact(others)
        else:
            self._add_layer("body", list(self.values()), temperature)

    @property
    def beds(self) -> list[Body]:
        return [body for body in self.values() if body.region.kind == "bed"]

    def _body(self, name: str, region: Region, cells: np.ndarray, resistance: float) -> Body:
        volumes = self.forms.volumes(cells)
        vertices = np.flatnonzero(volumes > 0).astype(np.int32)
        whole = float(total(self.network.comm, volumes.sum()))
        cells = cells.astype(np.int32)
        return Body(name, region, cells, vertices, volumes[vertices], whole, resistance, vertices)

    def union(self, bodies: list[Body]) -> tuple[np.ndarray, np.ndarray]:
        """The vertices of any of these bodies, and their volumes."""
        volumes = np.zeros(self.forms.count)
        for body in bodies:
            volumes[body.vertices] += body.volumes
        vertices = np.flatnonzero(volumes > 0)
        return vertices, volumes[vertices]

    def _add_layer(self, name: str, bodies: list[Body], temperature: float) -> None:
        """Give bodies in perfect contact one node for each vertex."""
        vertices, volumes = self.union(bodies)
        start = np.full(len(vertices), temperature)
        name = f"{self.prefix}{name}.temperature"
        slot = Slot(name, start, self.vertex_ids[vertices], volumes, TEMPERATURE_SCALE)
        nodes = self.network.heat.add_nodes(slot)
        for body in bodies:
            body.nodes = nodes[np.searchsorted(vertices, body.vertices)]

    def _add_contact(self, others: list[Body]) -> None:
        heat = self.network.heat
        touched = np.isin(self._tags, [body.region.tag for body in others])
        facets = self._cell_facets[touched].ravel()
        behind = np.full(self.forms.count, -1)
        for body in others:
            behind[body.vertices] = body.nodes
        for bed in self.beds:
            face = self._surface(facets, [bed])
            conductance = face.areas / max(bed.contact_resistance, _LEAST_RESISTANCE)
            heat.join(
                heat.addresses(face.nodes), heat.addresses(behind[face.vertices]), conductance
            )

    def surface(self, tags: tuple[int, ...], bodies: list[Body] | None = None) -> Surface:
        """The nodes of `bodies` (default: all) on the facets with these tags."""
        marked = self.reactor_mesh.facet_tags
        facets = marked.indices[np.isin(marked.values, tags)]
        return self._surface(facets, list(self.values()) if bodies is None else bodies)

    def _surface(self, facets: np.ndarray, bodies: list[Body]) -> Surface:
        chosen = np.zeros(self._cell_facets.max(initial=0) + 1, dtype=bool)
        chosen[facets] = True
        parts = []
        for body in bodies:
            cells, sides = np.nonzero(chosen[self._cell_facets[body.cells]])
            areas = self.forms.areas(np.column_stack([body.cells[cells], sides]))[body.vertices]
            on = areas > 0
            resistance = np.full(on.sum(), body.contact_resistance)
            parts.append((body.nodes[on], body.vertices[on], areas[on], resistance))
        nodes, vertices, areas, resistance = map(np.concatenate, zip(*parts, strict=True))
        whole = float(total(self.network.comm, areas.sum()))
        return Surface(nodes, vertices, areas, resistance, self.points[vertices], whole)

    @cached_property
    def _cell_facets(self) -> np.ndarray:
        topology = self.reactor_mesh.mesh.topology
        topology.create_entities(topology.dim - 1)
        topology.create_connectivity(topology.dim, topology.dim - 1)
        links = topology.connectivity(topology.dim, topology.dim - 1)
        return links.array.reshape(-1, topology.dim + 1)

    @cached_property
    def _geometry_nodes(self) -> np.ndarray:
        return geometry_nodes(self.forms.space)

    @cached_property
    def points(self) -> np.ndarray:
        """The coordinates of all vertices on this rank, own ones first."""
        geometry = self.reactor_mesh.mesh.geometry
        return geometry.x[self._geometry_nodes, : geometry.dim]

    @cached_property
    def vertex_ids(self) -> np.ndarray:
        """A number for each vertex that does not depend on the partition."""
        ids = self.reactor_mesh.mesh.geometry.input_global_indices
        return np.asarray(ids, dtype=np.int64)[self._geometry_nodes]

    def on_all_vertices(self, body: Body, values: np.ndarray) -> np.ndarray:
        """Values at a body's own vertices, spread to every vertex that this rank can see."""
        shape = values.shape[1:]
        spread = dolfinx.la.vector(self.forms.space.dofmap.index_map, int(np.prod(shape)))
        array = spread.array.reshape(-1, *shape)
        array[body.vertices] = values
        spread.scatter_forward()
        return array
