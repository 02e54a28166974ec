"""Krylov solves on one field, with a preconditioner that is rebuilt only when that pays."""

import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np

from mhfem.fenics import PETSc
from mhfem.parallel import largest
from mhfem.physics.field import Field
from mhfem.solver.direct import SMALLEST_PIVOT, use_lu
from mhfem.solver.incomplete import IncompleteFactors, OverlappingFactors

Method = Literal["lu", "diagonal", "incomplete", "multigrid"]

# What rebuilding each preconditioner costs, in iterations. Counts, unlike times, are repeatable.
_REBUILD_COST = {"lu": 10, "diagonal": 0, "incomplete": 4, "multigrid": 7}
# Factors are outdated once any entry of the diagonal has changed by this factor.
_OUTDATED = 4.0
_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_reuse_interpolation": True,
    "pc_gamg_aggressive_coarsening": 1,
    "pc_gamg_aggressive_square_graph": False,
    "pc_gamg_threshold": 0.02,
    # Coarse levels keep nearly all their links, and so shrink fast: they cost mostly messages.
    "pc_gamg_threshold_scale": 1e-4,
    "pc_gamg_coarse_eq_limit": 200,
    # Small levels move to fewer ranks, which spares a quarter of the messages.
    "pc_gamg_process_eq_limit": 1000,
    "mg_coarse_sub_pc_factor_zeropivot": SMALLEST_PIVOT,
    # A polynomial smooths alike on any partition. Divided by their absolute sums, the rows have
    # no eigenvalue above 1, so none need be estimated.
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_ksp_chebyshev_eigenvalues": "0.05,1",
    "mg_levels_pc_type": "jacobi",
    "mg_levels_pc_jacobi_type": "rowl1",
    "pc_gamg_use_sa_esteig": False,
}
OUT_OF_ITERATIONS = PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT
_prefixes = (f"mhfem{number}_" for number in itertools.count())


@contextmanager
def _options(settings: dict[str, object]) -> Iterator[None]:
    """Keep settings in PETSc's database, which all solvers share, only for the block."""
    options = PETSc.Options()
    for name, value in settings.items():
        options[name] = value
    yield
    for name in settings:
        del options[name]


class FieldSolver:
    """Solves with a field's matrix as it stands. Each result is overwritten by the next."""

    def __init__(self, field: Field, method: Method) -> None:
        self._field = field
        self.iterations = 0
        self.use(method)

    def use(self, method: Method) -> None:
        """Start afresh with this method, and free the memory of the one before."""
        field, self.method = self._field, method
        self._cost = _REBUILD_COST[method]
        self._fresh_rate = 0.0
        self.expire()
        self._ksp = ksp = PETSc.KSP().create(field.comm)
        self._matrix, self._preconditioner = field.matrix, ksp.getPC()
        ksp.setOperators(field.matrix)
        # A stale factorisation can be far off, which GMRES bears better than CG.
        ksp.setType("cg" if field.symmetric and method != "lu" else "gmres")
        ksp.setOptionsPrefix(prefix := next(_prefixes))
        self._settings: dict[str, object] = {}
        if method == "lu":
            use_lu(self._preconditioner)
        elif method == "diagonal":
            self._preconditioner.setType("jacobi")
            # This norm needs no reduction of its own.
            ksp.setNormType(PETSc.KSP.NormType.NATURAL)
        elif method == "multigrid":
            self._settings = {prefix + name: value for name, value in _MULTIGRID.items()}
            if field.comm.size == 1:
                # Coarse matrices in a third of the time. This option takes no prefix.
                self._settings["matptap_via"] = "rap"
            with _options(self._settings):
                ksp.setFromOptions()
            # This spares GAMG making its graph symmetric, which on several ranks is slow.
            field.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, field.symmetric)
            field.matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
        else:
            factors = IncompleteFactors if field.comm.size == 1 else OverlappingFactors
            self._preconditioner.setType("python")
            self._preconditioner.setPythonContext(factors(field))
        self._left, self._mended = field.matrix.createVecs()
        self._load, self._solution = field.matrix.createVecs()

    def expire(self) -> None:
        """Rebuild the preconditioner at the next solve."""
        self._wasted = math.inf

    def review(self) -> None:
        """Expire factors that the matrix has left far behind. Collective.

        Errors are measured through the factors, so outdated ones pass a poor solve for a good one.
        """
        if self._factorised and self._wasted < self._cost:
            ratio = self._matrix.getDiagonal(self._left).array_r / self._diagonal.array_r
            if largest(self._field.comm, np.any((ratio > _OUTDATED) | (ratio < 1 / _OUTDATED))):
                self.expire()

    @property
    def _factorised(self) -> bool:
        return self.method in ("lu", "incomplete")

    @property
    def converged(self) -> bool:
        return bool(self._ksp.getConvergedReason() >= 0)

    def solve(self, load: np.ndarray, error: float, most: int = 500) -> np.ndarray:
        """Iterate to a relative error."""
        self._load.array_w[:] = load
        if self.method == "diagonal":
            # Its residual shows about half as much of the error as the others' do.
            error /= 2
        elif self.method == "incomplete" and not self._field.symmetric:
            # GMRES minimises the very residual that it tests, which then hides the smooth errors
            # of metal parts. They add up from step to step.
            error /= 12
        digits = -math.log10(error)
        if self._wasted < self._cost:
            expected = self._fresh_rate * digits
            count = self._iterate(error, min(most, math.ceil(2 * expected) + self._cost))
            self._wasted += max(count - expected, 0.0) + 0.05 * count
            if self.converged or count >= most:
                return self._solution.array_r
            self.expire()
        self._fresh_rate = self._iterate(error, most) / digits
        return self._solution.array_r

    def cycle(self, load: np.ndarray, slight: float) -> np.ndarray | None:
        """One pass of the preconditioner, and a second unless the first's norm is `slight`.

        This spares the pass that a test of the error takes. None if the first pass proves to
        have left more than 75 % of the error, measured by its energy.
        """
        if self._wasted >= self._cost:
            return self.solve(load, 0.2)
        self._load.array_w[:] = load
        self._preconditioner.apply(self._load, self._solution)
        self.iterations += 1
        if self._solution.norm() > slight:
            self._matrix.mult(self._solution, self._left)
            self._left.aypx(-1.0, self._load)
            self._preconditioner.apply(self._left, self._mended)
            self.iterations += 1
            if not self._mended.dot(self._left) <= 0.75**2 * self._solution.dot(self._load):
                return None
            self._solution += self._mended
        return self._solution.array_r

    def _iterate(self, error: float, most: int) -> int:
        ksp = self._ksp
        ksp.setTolerances(rtol=error, atol=0.0, divtol=1e30, max_it=most)
        if self._wasted >= self._cost:
            self._rebuild_and_solve()
        else:
            ksp.solve(self._load, self._solution)
        self.iterations += ksp.getIterationNumber()
        return ksp.getIterationNumber()

    def _rebuild_and_solve(self) -> None:
        self._wasted = 0.0
        if self._factorised:
            self._diagonal = self._matrix.getDiagonal()
        self._preconditioner.setReusePreconditioner(False)
        self._preconditioner.setFailedReason(PETSc.PC.FailedReason.NOERROR)
        with _options(self._settings):
            self._preconditioner.setUp()
            self._preconditioner.setReusePreconditioner(True)
            self._ksp.solve(self._load, self._solution)
        if self.method == "multigrid":
            # The finest level is the matrix itself, and outdated row sums could make it diverge.
            finest = self._preconditioner.getMGSmoother(self._preconditioner.getMGLevels() - 1)
            finest.getPC().setReusePreconditioner(False)
        if not self.converged and self._ksp.getConvergedReason() != OUT_OF_ITERATIONS:
            # Built from a wild iterate, it would spoil the shorter step that is tried next.
            self.expire()
