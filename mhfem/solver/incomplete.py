"""Incomplete factors of a field's matrix, as the contexts of PETSc's Python preconditioners."""

from typing import Any

import numpy as np

from mhfem.fenics import PETSc
from mhfem.physics.field import Field
from mhfem.solver.direct import SMALLEST_PIVOT

# Flat cells, as in a thin wall, can drive pivots through zero. The factors then magnify a few
# nodes so much that a solve seems to converge with all others unsolved. So the diagonal is raised
# by these shares in turn, until every pivot keeps the least share of it.
_BOOSTS = (0.0, 0.02, 0.05, 0.15, 0.5, 2.0)
_LEAST_PIVOT = 0.02


class IncompleteFactors:
    """For one rank."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._factors = PETSc.PC().create(PETSc.COMM_SELF)
        self._factors.setType("icc" if field.symmetric else "ilu")
        self._factors.setFactorPivot(zeropivot=SMALLEST_PIVOT)
        # PETSc's own shift is one amount for all rows, which swamps those of the powder.
        self._factors.setFactorShift(PETSc.Mat.FactorShiftType.NONE)

    def setUp(self, _: Any) -> None:
        self._factorise(self._field.matrix)

    def apply(self, _: Any, given: Any, result: Any) -> None:
        self._factors.apply(given, result)

    def _factorise(self, matrix: Any) -> None:
        factors, diagonal = self._factors, matrix.getDiagonal()
        factors.setOperators(matrix)
        factors.setReusePreconditioner(False)
        for boost in _BOOSTS:
            matrix.setDiagonal((1 + boost) * diagonal)
            factors.setFailedReason(PETSc.PC.FailedReason.NOERROR)
            factors.setUp()
            pivots = factors.getFactorMatrix().getDiagonal()
            if np.all(pivots.array_r > _LEAST_PIVOT * diagonal.array_r):
                break
        matrix.setDiagonal(diagonal)
        factors.setReusePreconditioner(True)


class OverlappingFactors(IncompleteFactors):
    """For several ranks, each one's block overlapping its neighbours' by one node.

    This is restricted additive Schwarz, which keeps iterations as few on many ranks as on one.
    PETSc's own cuts the blocks out afresh at every set-up, which costs more than factorising them,
    although mostly only the diagonal has changed.
    """

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self._blocks: list[Any] | None = None
        self._version = -1

    def _lay_out(self) -> None:
        field = self._field
        start, end = field.matrix.getOwnershipRange()
        self._nodes = PETSc.IS().createStride(end - start, start, comm=PETSc.COMM_SELF)
        self._nodes.toGeneral()
        field.matrix.increaseOverlap(self._nodes)
        self._nodes.sort()
        below = int((self._nodes.getIndices() < start).sum())
        self._own = slice(below, below + end - start)
        self._diagonal = field.matrix.createVecLeft()
        self._load = PETSc.Vec().createSeq(self._nodes.getLocalSize(), comm=PETSc.COMM_SELF)
        self._solution = self._load.duplicate()
        self._gather = PETSc.Scatter().create(self._diagonal, self._nodes, self._load, None)

    def setUp(self, _: Any) -> None:
        matrix = self._field.matrix
        if self._blocks is None:
            self._lay_out()
        if self._blocks is None or self._version != self._field.version:
            matrix.setOption(PETSc.Mat.Option.SUBMAT_SINGLEIS, True)
            self._blocks = matrix.createSubMatrices([self._nodes], submats=self._blocks)
            self._version = self._field.version
        else:
            self._gather(matrix.getDiagonal(self._diagonal), self._load)
            self._blocks[0].setDiagonal(self._load)
        self._factorise(self._blocks[0])

    def apply(self, _: Any, given: Any, result: Any) -> None:
        self._gather(given, self._load)
        self._factors.apply(self._load, self._solution)
        result.array_w[:] = self._solution.array_r[self._own]
