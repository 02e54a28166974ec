"""Time work that divides perfectly, to find the most that ranks can gain on this machine.

usage: [mpiexec -n N] python benchmarks/lockstep.py

The ranks share the rows of sparse products as large as vessel-3d's, send nothing, and meet after
each, about as often as the solver's ranks do. Whatever slows one core then holds up all.
"""

import time

import numpy as np
from scipy import sparse

from mhfem.parallel import world

NODES, NEIGHBOURS, PRODUCTS = 72_000, 7, 4000


def main() -> None:
    comm = world()
    size, offsets = NODES // comm.size, range(-NEIGHBOURS, NEIGHBOURS + 1)
    # Several matrices, since the solver's do not all fit in the cache either.
    matrices = [
        sparse.diags_array([1.0] * len(offsets), offsets=offsets, shape=(size, size), format="csr")
        for _ in range(4)
    ]
    operand = np.ones(size)
    comm.Barrier()
    started = time.perf_counter()
    for count in range(PRODUCTS):
        matrices[count % len(matrices)].dot(operand)
        comm.Barrier()
    if comm.rank == 0:
        print(time.perf_counter() - started)


if __name__ == "__main__":
    main()
