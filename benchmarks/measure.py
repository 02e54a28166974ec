"""Run one case in this process and print its costs as JSON.

usage: [mpiexec -n N] python benchmarks/measure.py CASE [key=value ...]

`product_seconds` is baseline (b): one PETSc product with the P1 stiffness matrix of the same mesh.
With COUNT_MESSAGES set, rank 0's messages and reductions are counted too.
"""

import json
import os
import resource
import statistics
import sys
import time
from typing import Any
from unittest import mock

import mhfem
from mhfem import parallel
from mhfem.case.load import parse_settings
from mhfem.fenics import PETSc, compile_form, dolfinx, ufl
from mhfem.geometry.build import build_mesh
from mhfem.parallel import total, world
from mhfem.physics.numbering import vertex_space


def product_seconds(case: Any) -> float:
    # In the solver's order of the vertices, or the baseline would be needlessly slow.
    space = vertex_space(build_mesh(case.geometry, case.mesh, world()).mesh)
    form = ufl.inner(ufl.grad(ufl.TrialFunction(space)), ufl.grad(ufl.TestFunction(space))) * ufl.dx
    rows = dolfinx.fem.assemble_matrix(compile_form(form))
    size = len(rows.indptr) - 1
    entries = (rows.indptr.astype(PETSc.IntType), rows.indices, rows.data)
    matrix = PETSc.Mat().createAIJ((size, size), csr=entries)
    operand, product = matrix.createVecs()
    operand.setRandom()
    timings = []
    for _ in range(300):
        started = time.perf_counter()
        matrix.mult(operand, product)
        timings.append(time.perf_counter() - started)
    return statistics.median(timings)


def counted(case: Any) -> dict[str, Any]:
    PETSc.Log.begin()
    event = PETSc.Log.Event("run")
    with mock.patch.object(parallel, "_reduce", wraps=parallel._reduce) as reduce, event:
        costs = dict(mhfem.run(case).summary)
    log = event.getPerfInfo()
    # PETSc's own count of reductions leaves out those of its vectors.
    sums = [PETSc.Log.Event(f"Vec{name}") for name in ("Norm", "Dot", "TDot", "MDot")]
    reductions = log["numReductions"] + reduce.call_count
    reductions += sum(part.getPerfInfo()["count"] for part in sums)
    return costs | {"messages": log["numMessages"], "reductions": reductions}


def main() -> None:
    case = mhfem.load_case(sys.argv[1], parse_settings(sys.argv[2:]))
    costs = counted(case) if "COUNT_MESSAGES" in os.environ else dict(mhfem.run(case).summary)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    costs["memory_bytes"] = float(total(world(), peak))
    if world().size == 1:
        costs["product_seconds"] = product_seconds(case)
    if world().rank == 0:
        print(json.dumps(costs))


if __name__ == "__main__":
    main()
