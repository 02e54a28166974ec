"""The one door to DOLFINx, PETSc and MPI, and to compiled forms."""

import fcntl
import importlib
import importlib.util
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mhfem.cache import cache_folder

# Over 8 kB, the wheel's MPICH sends by a handshake, so a rank that has done its part of a sparse
# product waits for its neighbour's. These raise the limit to 4,000 values. They must fit together.
_EAGER_MESSAGES = {
    "MPIR_CVAR_CH4_SHM_POSIX_IQUEUE_CELL_SIZE": "32768",
    "MPIR_CVAR_CH4_PACK_BUFFER_SIZE": "32768",
    "MPIR_CVAR_CH4_IPC_CMA_P2P_THRESHOLD": "32768",
}

# The community wheel must load its libraries first; other installations have no such module.
if importlib.util.find_spec("dolfinx_solver"):
    if not _EAGER_MESSAGES.keys() & os.environ.keys():
        os.environ.update(_EAGER_MESSAGES)
    importlib.import_module("dolfinx_solver")

import basix
import basix.ufl
import dolfinx
import ufl
from mpi4py import MPI
from petsc4py import PETSc

# PETSc would report a closed pipe, as in `mhfem run | head`, as a crash.
with suppress(ValueError):  # not in the main thread
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)

__all__ = ["MPI", "PETSc", "basix", "compile_form", "dolfinx", "ufl"]


def compile_form(form: Any, **options: Any) -> Any:
    """`dolfinx.fem.form` with mhfem's cache, safe beside other jobs. Collective."""
    folder = cache_folder("forms")
    jit = {"cache_dir": folder, "timeout": 600, "cffi_extra_compile_args": ["-O2", "-g0"]}
    with _stale_entries_cleared():
        return dolfinx.fem.form(form, jit_options=jit, **options)


@contextmanager
def _stale_entries_cleared() -> Iterator[None]:
    """Remove what a killed compilation left, which FFCx would wait for in vain.

    Every compiling process holds a shared lock, so whoever gets it alone knows that an
    unfinished entry is dead.
    """
    folder = cache_folder("forms")
    with open(folder / "lock", "a+") as lock:
        with suppress(OSError):  # busy, or a file system without locks
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            for source in folder.glob("*.c"):
                if not source.with_suffix(".c.cached").exists():
                    source.unlink()
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_SH)
        yield
