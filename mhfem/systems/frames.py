"""A reactor's state as pieces of mesh with named fields."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mhfem.fenics import dolfinx
from mhfem.parallel import largest
from mhfem.physics.bed import Bed
from mhfem.physics.bodies import Bodies
from mhfem.physics.field import as_slice
from mhfem.physics.powder import Powder
from mhfem.results.fields import Piece

# Assembly first copies the values at every cell's corners, which would set a run's peak memory.
_CELLS_AT_ONCE = 500_000


class Frames:
    """A cooling term adds fields by `fields(body) -> {name: values at the body's vertices}`."""

    def __init__(self, bodies: Bodies, powder: Powder, cooling: Mapping[str, Any]) -> None:
        self.bodies = bodies
        self.beds = {bed.body.name: bed for bed in powder.beds}
        self.terms = [term for term in cooling.values() if hasattr(term, "fields")]
        self._excess = dolfinx.fem.Function(bodies.forms.space)
        self._direction = dolfinx.fem.Constant(bodies.forms.mesh, np.zeros(bodies.points.shape[1]))
        self._slopes = {
            name: self._slope_forms(bed.body.cells) for name, bed in self.beds.items() if bed.darcy
        }
        self._meshes = {}
        for name, body in bodies.items():
            corners = bodies.forms.space.dofmap.list[as_slice(body.cells)]
            used = np.zeros(len(bodies.points), dtype=bool)
            used[corners] = True
            points, cells = bodies.points, corners
            if not used.all():
                points, cells = points[used], (np.cumsum(used, dtype=np.int32) - 1)[corners]
            self._meshes[name] = used, points, cells

    def _slope_forms(self, cells: np.ndarray) -> list[Any]:
        count = int(largest(self.bodies.network.comm, len(cells))) // _CELLS_AT_ONCE + 1
        return [
            self.bodies.forms.slope_form(self._excess, self._direction, batch)
            for batch in np.array_split(cells, count)
        ]

    def pieces(self) -> list[Piece]:
        pieces = []
        for name, body in self.bodies.items():
            fields = {"temperature_K": self.bodies.network.heat.now[body.nodes]}
            if bed := self.beds.get(name):
                fields["loading"] = bed.loading.now
                fields["pressure_Pa"] = bed.pressure.now
                fields["gas_velocity_m_per_s"] = self._velocity(bed)
            for term in self.terms:
                fields.update(term.fields(body))
            used, points, cells = self._meshes[name]
            data = {key: self.bodies.on_all_vertices(body, v)[used] for key, v in fields.items()}
            pieces.append(Piece(self.bodies.prefix + name, points, cells, data))
        return pieces

    def _velocity(self, bed: Bed) -> np.ndarray:
        """The superficial velocity; zero where the gas's path is not resolved."""
        body, dimension = bed.body, self.bodies.points.shape[1]
        velocity = np.zeros((len(body.vertices), dimension))
        if not bed.darcy:
            return velocity
        self._excess.x.array[:] = self.bodies.on_all_vertices(body, bed.excess)
        for axis, direction in enumerate(np.eye(dimension)):
            self._direction.value = direction
            for form in self._slopes[body.name]:
                velocity[:, axis] += self.bodies.forms.vector(form)[body.vertices]
        factor = -bed.packing.permeability / (bed.viscosity(bed.temperature) * body.volumes)
        velocity *= factor[:, None]
        return velocity
