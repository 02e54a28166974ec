"""A frame in a PyVista window: cut open if it is a solid, with streamlines in any fluid."""

import math
from typing import Any

import numpy as np
import pyvista

from mhfem.report.outlook import Outlook, mirrored
from mhfem.report.shading import (
    FLOW,
    LINE,
    NEUTRAL,
    REGIONS,
    Shading,
    dimension,
    magnitude,
    region_colors,
)
from mhfem.results.fields import Frame, Piece

_LIGHT = {"ambient": 0.62, "diffuse": 0.5, "specular": 0.0, "reset_camera": False, "render": False}
_STREAMLINES = 80


class Scene:
    """What there is to see of one frame.

    A body that was solved whole loses the quarter at x > 0, y < 0 of its middle. One that was
    solved in a sector is built up again from mirror images, less those in that quarter.
    """

    def __init__(self, frame: Frame, outlook: Outlook) -> None:
        self._solid = dimension(frame) == 3
        self._frame = frame if self._solid else outlook.whole(frame)
        self._upright = outlook.upright
        self._line_width = 40 if dimension(frame) == 1 else 1
        self._images = [np.eye(2)]
        if self._solid and outlook.symmetry:
            c, s = math.cos(outlook.symmetry.angle), math.sin(outlook.symmetry.angle)
            images = [np.array([[c, s], [-s, c]]) @ image for image in outlook.symmetry.images()]
            self._images = images[: len(images) - math.ceil(len(images) / 4)]
        low, high = frame.points.min(axis=0), frame.points.max(axis=0)
        # Slightly off centre, so that the cuts do not run through rows of nodes.
        self._centre = low + 0.5001 * (high - low)
        self._cut = self._solid and not (outlook.symmetry or outlook.upright)
        self._surfaces = {
            name: self._surface(piece, self._cut) for name, piece in self._frame.regions.items()
        }
        self._size = float(np.linalg.norm(np.ptp(self._box(Shading(REGIONS)), axis=1)))

    def show(self, plotter: Any, shading: Shading, scalar_bar: bool = False) -> None:
        """Replace what the plotter shows by one field."""
        # Not `clear_actors`, which would pull a slider from under the user's hand.
        meshes = [actor for actor in plotter.actors.values() if isinstance(actor, pyvista.Actor)]
        plotter.remove_actor(meshes, reset_camera=False, render=False)
        bar = {"title": f"{shading.name}\n", "vertical": True, "position_x": 0.85, "color": LINE}
        scale: dict[str, Any] = {"cmap": shading.colors, "clim": (shading.low, shading.high)}
        scale |= {"show_scalar_bar": scalar_bar, "scalar_bar_args": bar}
        colors = region_colors(self._frame)
        for name, surface in self._shown(shading).items():
            piece = self._frame.regions[name]
            flowing = self._solid and FLOW in piece.point_data
            style: dict[str, Any] = {"color": NEUTRAL}
            if shading.name == REGIONS:
                style = {"color": colors[name], "show_edges": True, "edge_opacity": 0.3}
            elif shading.name == FLOW and flowing:
                surface = self._surface(piece, cut=False)
                style = {"color": "#eef1f4"}
                for lines in self._streamlines(piece):
                    plotter.add_mesh(lines, scalars=magnitude(lines[FLOW]), **scale, **_LIGHT)
            elif shading.name in surface.point_data:
                style = {"scalars": magnitude(surface[shading.name]), **scale}
            # Of a fluid that would hide what matters, only the far walls.
            if flowing and (shading.name == FLOW or self._upright):
                style["culling"] = "front"
                # Pushed a hair into the solids that it wets, or the two would flicker.
                outward = surface.compute_normals(consistent_normals=False).point_data["Normals"]
                surface = surface.copy()
                surface.points = surface.points + 3e-4 * self._size * outward
            if surface.n_cells:
                plotter.add_mesh(surface, line_width=self._line_width, **style, **_LIGHT)
                edges = surface.extract_feature_edges(
                    50, non_manifold_edges=False, manifold_edges=False
                )
                if edges.n_cells:
                    plotter.add_mesh(edges, color=LINE, line_width=1.2, **_LIGHT)

    def aim(self, plotter: Any, shading: Shading) -> None:
        """Look into the cut, with a long reactor lying down."""
        box = self._box(shading)
        extent = np.ptp(box, axis=1)
        towards: tuple[float, ...]
        if not self._solid:
            towards, up = (0, 0, 1), (0, 1, 0)
        elif self._upright:
            towards, up = (0.75, 0.3, 1), (0, 1, 0)
        elif extent[2] > 1.5 * extent[:2].max():
            towards, up = (0.55, -1, 0.6), (1, 0, 0)
        else:
            towards, up = (0.55, -1, 0.7), (0, 0, 1)
        plotter.background_color = "white"
        plotter.enable_parallel_projection()
        plotter.view_vector(towards, viewup=up, render=False, bounds=tuple(box.ravel()))

    def _shown(self, shading: Shading) -> dict[str, Any]:
        regions = self._frame.regions
        return {name: s for name, s in self._surfaces.items() if shading.shows(regions[name])}

    def _box(self, shading: Shading) -> np.ndarray:
        points = np.concatenate([surface.points for surface in self._shown(shading).values()])
        return np.column_stack([points.min(axis=0), points.max(axis=0)])

    def _surface(self, piece: Piece, cut: bool) -> Any:
        grid = _grid(piece)
        surface = grid.extract_surface(algorithm="dataset_surface")
        if cut:
            return self._opened(grid, surface)
        if not self._solid:
            return surface
        data = {name: np.array(surface[name]) for name in piece.point_data}
        skin = Piece(piece.region, np.array(surface.points), surface.regular_faces, data)
        return _grid(mirrored(skin, self._images)).extract_surface(algorithm="dataset_surface")

    def _opened(self, grid: Any, skin: Any) -> Any:
        """The skin less a quarter, and the two faces of the cut.

        Clipping the solid itself would leave faces that do not match, and false edges.
        """
        halves = [
            (skin, "-y"),
            (skin.clip("y", origin=self._centre), "x"),
            (grid.slice("y", origin=self._centre), "-x"),
            (grid.slice("x", origin=self._centre), "y"),
        ]
        kept = [part.clip(away, origin=self._centre) for part, away in halves if part.n_cells]
        kept = [part for part in kept if part.n_cells]
        if not kept:
            return pyvista.PolyData()
        joined = kept[0].append_polydata(*kept[1:]) if kept[1:] else kept[0]
        joined = joined.clean(tolerance=1e-8, lines_to_points=False, polys_to_lines=False)
        return joined.compute_normals(point_normals=False, non_manifold_traversal=False)

    def _streamlines(self, piece: Piece) -> list[Any]:
        """Tubes along the flow, from points chosen by how much fluid passes them."""
        corners = piece.points[piece.cells]
        volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
        carried = volumes * magnitude(piece.point_data[FLOW])[piece.cells].mean(axis=1)
        if not carried.sum() > 0:
            return []
        count = math.ceil(_STREAMLINES / len(self._images))
        starts = np.random.default_rng(0).choice(len(carried), count, p=carried / carried.sum())
        lines = _grid(piece).streamlines_from_source(
            pyvista.PolyData(corners[starts].mean(axis=1)),
            vectors=FLOW,
            max_length=4 * self._size,
            compute_vorticity=False,
            interpolator_type="cell",
        )
        copies = [lines.copy() for _ in self._images] if lines.n_cells else []
        for copy, image in zip(copies, self._images, strict=False):
            copy.points[:, :2] = lines.points[:, :2] @ image.T
        return [copy.tube(radius=0.0016 * self._size, n_sides=6) for copy in copies]


def _grid(piece: Piece) -> Any:
    """A region for VTK, which takes a tetrahedron's outside from the order of its corners."""
    cells = piece.cells
    if cells.shape[1] == 4:
        a, b, c = (piece.points[cells[:, n]] - piece.points[cells[:, 0]] for n in (1, 2, 3))
        inverted = np.einsum("ij,ij->i", np.cross(a, b), c) < 0
        cells = np.where(inverted[:, None], cells[:, [0, 2, 1, 3]], cells)
    ordered = Piece(piece.region, piece.points, cells, piece.point_data)
    return Frame(0.0, {piece.region: ordered}).to_pyvista()
