"""Incomplete factors of each rank's block, overlapping its neighbours' by one node.

This is restricted additive Schwarz, which keeps iterations as few on many ranks as on one.
PETSc's own cuts the blocks out afresh at every set-up, which costs more than factorising them,
although mostly only the diagonal has changed.
"""

from typing import Any

from mhfem.fenics import PETSc
from mhfem.physics.field import Field
from mhfem.solver.direct import SMALLEST_PIVOT


def use_incomplete(preconditioner: Any, symmetric: bool) -> None:
    preconditioner.setType("icc" if symmetric else "ilu")
    preconditioner.setFactorPivot(zeropivot=SMALLEST_PIVOT)


class OverlappingFactors:
    """The context of a PETSc Python preconditioner for the field's matrix."""

    def __init__(self, field: Field) -> None:
        self._field = field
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
        self._factors = PETSc.PC().create(PETSc.COMM_SELF)
        use_incomplete(self._factors, field.symmetric)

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
        self._factors.setOperators(self._blocks[0])
        self._factors.setFailedReason(PETSc.PC.FailedReason.NOERROR)
        self._factors.setUp()

    def apply(self, _: Any, given: Any, result: Any) -> None:
        self._gather(given, self._load)
        self._factors.apply(self._load, self._solution)
        result.array_w[:] = self._solution.array_r[self._own]
