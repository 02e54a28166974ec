"""Keeping MPI ranks in step, also when one of them fails."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from mhfem.errors import MhfemError

if TYPE_CHECKING:
    import numpy as np
    from mpi4py.MPI import Intracomm

_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_SECONDS_TO_MEET = 30
# Over 8 kB, MPICH 5 sends by a handshake, so a rank that has done its part of a sparse product
# waits for its neighbour's. These raise the limit to 4,000 values.
_EAGER_LIMITS = (
    "MPIR_CVAR_CH4_SHM_POSIX_IQUEUE_CELL_SIZE",
    "MPIR_CVAR_CH4_PACK_BUFFER_SIZE",
    "MPIR_CVAR_CH4_IPC_CMA_P2P_THRESHOLD",
)


def send_halos_eagerly() -> None:
    """Call before MPI starts. The limits must fit together, so a user's choice of one stands."""
    if not any(name in os.environ for name in _EAGER_LIMITS):
        os.environ.update(dict.fromkeys(_EAGER_LIMITS, "32768"))


def launcher_rank() -> int:
    """This process's rank as the launcher gave it, without starting MPI."""
    return next((int(os.environ[name]) for name in _RANK_VARIABLES if name in os.environ), 0)


def world() -> Intracomm:
    """All ranks. Starts MPI, with the library that DOLFINx was built for."""
    from mhfem.fenics import MPI

    return MPI.COMM_WORLD


def other_ranks() -> Any:
    """The world communicator, if MPI is running with more than this rank."""
    mpi = sys.modules.get("mpi4py.MPI")
    running = mpi and mpi.Is_initialized() and not mpi.Is_finalized()
    return mpi.COMM_WORLD if mpi and running and mpi.COMM_WORLD.size > 1 else None


def all_leave(comm: Intracomm) -> bool:
    """After an error, wait a little to learn whether every rank has met one."""
    meeting, deadline = comm.Ibarrier(), time.monotonic() + _SECONDS_TO_MEET
    while not meeting.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


def abort_after_uncaught_error() -> None:
    """At exit, end all ranks if an exception ended only some.

    PETSc's own exit would wait for them for ever, even under `python -m mpi4py`.
    """
    if hasattr(sys, "last_value") and (comm := other_ranks()):
        sys.stdout.flush()
        if not all_leave(comm):
            comm.Abort(1)


@contextmanager
def together(comm: Intracomm) -> Iterator[None]:
    """Raise on every rank an expected error that any rank meets in the block.

    The block itself must not communicate.
    """
    error: MhfemError | None = None
    try:
        yield
    except MhfemError as caught:
        error = caught
    except OSError as caught:
        place = f"{caught.filename}: " if caught.filename else ""
        error = MhfemError(f"{place}{caught.strerror or caught}")
    for found in comm.allgather(error) if comm.size > 1 else [error]:
        if found is not None:
            raise found


def on_root[T](comm: Intracomm, job: Callable[[], T]) -> T:
    """Do `job` on rank 0 and give its result, or its expected error, to every rank."""
    result: Any = None
    with together(comm):
        if comm.rank == 0:
            result = job()
    return comm.bcast(result) if comm.size > 1 else result


def total(comm: Intracomm, values: Any) -> np.ndarray:
    """The sum over ranks of a number or an array."""
    return _reduce(comm, values, "SUM")


def largest(comm: Intracomm, values: Any) -> np.ndarray:
    """The maximum over ranks of a number or, entry by entry, of an array."""
    return _reduce(comm, values, "MAX")


def _reduce(comm: Intracomm, values: Any, operation: str) -> np.ndarray:
    import numpy as np

    result = np.array(values, dtype=float)
    if comm.size > 1:
        # A `from` import here would add a third to the time of a reduction.
        mpi = sys.modules["mpi4py.MPI"]
        comm.Allreduce(mpi.IN_PLACE, (result, mpi.DOUBLE), getattr(mpi, operation))
    return result
