"""The one door to DOLFINx, PETSc and MPI, and to compiled forms."""

import atexit
import fcntl
import importlib
import importlib.util
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mhfem.cache import cache_folder
from mhfem.parallel import abort_after_uncaught_error, send_halos_eagerly

# The community wheel must load its libraries first; other installations have no such module.
if importlib.util.find_spec("dolfinx_solver"):
    send_halos_eagerly()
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

atexit.register(abort_after_uncaught_error)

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
