"""The weak forms, written once for every view, and their assembly on parts of a mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mhfem.fenics import compile_form, dolfinx, ufl
from mhfem.geometry.reactor_mesh import ReactorMesh
from mhfem.physics.numbering import vertex_space


@dataclass(frozen=True)
class Rows:
    """The rows of an assembled matrix that this rank owns, with columns in `column_map`."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    column_map: Any


class Forms:
    """P1 forms on a reactor's mesh. Vectors hold this rank's own vertices. All collective.

    `weight` turns an integral over the mesh into one over the whole reactor.
    """

    def __init__(self, reactor_mesh: ReactorMesh) -> None:
        self.mesh = mesh = reactor_mesh.mesh
        self.space = vertex_space(mesh)
        self.count = self.space.dofmap.index_map.size_local
        self.trial = ufl.TrialFunction(self.space)
        self.test = ufl.TestFunction(self.space)
        self.weight = dolfinx.fem.Constant(mesh, float(reactor_mesh.scale))
        if reactor_mesh.radial:
            self.weight = self.weight * ufl.SpatialCoordinate(mesh)[0]

    def measure(self, name: str, entities: np.ndarray) -> Any:
        """`dx` over cells, or `ds` over (cell, local facet) pairs, that this rank owns."""
        listed = np.ascontiguousarray(entities, dtype=np.int32).ravel()
        return ufl.Measure(name, domain=self.mesh, subdomain_data=[(1, listed)])(1)

    def volumes(self, cells: np.ndarray) -> np.ndarray:
        """∫ v dx: the row sums of the mass matrix, which unlike a vertex rule weigh the axis."""
        return self.vector(compile_form(self.test * self.weight * self.measure("dx", cells)))

    def areas(self, sides: np.ndarray) -> np.ndarray:
        """∫ v ds over sides of cells, which may lie inside the mesh."""
        return self.vector(compile_form(self.test * self.weight * self.measure("ds", sides)))

    def diffusion(self, cells: np.ndarray, factors: np.ndarray) -> Rows:
        """∫ ∇v · diag(factors) ∇u dx: heat conduction and Darcy flow at unit coefficient."""
        tensor = ufl.diag(dolfinx.fem.Constant(self.mesh, np.asarray(factors, dtype=float)))
        flux = ufl.dot(tensor, ufl.grad(self.trial))
        integrand = ufl.dot(flux, ufl.grad(self.test)) * self.weight
        return self.rows(compile_form(integrand * self.measure("dx", cells)))

    def slope_form(self, function: Any, direction: Any, cells: np.ndarray) -> Any:
        """∫ direction · ∇f v dx, which divided by `volumes` is the slope at the vertices."""
        integrand = ufl.dot(direction, ufl.grad(function)) * self.test * self.weight
        return compile_form(integrand * self.measure("dx", cells))

    def vector(self, form: Any) -> np.ndarray:
        """Assemble a linear form."""
        assembled = dolfinx.fem.assemble_vector(form)
        assembled.scatter_reverse(dolfinx.la.InsertMode.add)
        return assembled.array[: self.count * assembled.block_size].copy()

    def rows(self, form: Any) -> Rows:
        """Assemble a bilinear form."""
        matrix = dolfinx.fem.assemble_matrix(form)
        matrix.scatter_reverse()
        starts = matrix.indptr[: self.count + 1].copy()
        kept = slice(starts[-1])
        columns, values = matrix.indices[kept].copy(), matrix.data[kept].copy()
        return Rows(starts, columns, values, matrix.index_map(1))
