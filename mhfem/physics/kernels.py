"""Compiling the nodal loops, and calling them on NumPy arrays."""

import ctypes
import hashlib
import os
import platform
import shlex
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mhfem.cache import atomic_path, cache_folder
from mhfem.errors import MhfemError
from mhfem.parallel import together

# No -march=native: a cache or an image may be shared between different processors.
_FLAGS = ["-O2", "-fPIC", "-shared", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd"]
_C_TYPES = {np.dtype(np.float64): "double", np.dtype(np.int32): "int"}
# Quicker than `array.ctypes`, and refuses an array with gaps.
_address = (ctypes.c_char * 0).from_buffer


class Kernel:
    """The functions of a C file, named from the package's root. Collective.

    Each takes a struct `Data`, with a pointer for each array and a double for each number under
    their names, and then any contiguous, writable arrays of doubles that the call gives.
    Numbers may be changed through `data`; arrays are changed in place.
    """

    def __init__(
        self,
        comm: Any,
        file: str,
        arrays: dict[str, np.ndarray],
        numbers: dict[str, float],
        laws: str = "",
    ) -> None:
        members = [f"{_C_TYPES[array.dtype]} *{name};" for name, array in arrays.items()]
        members += [f"double {name};" for name in numbers]
        source = f"{laws}\ntypedef struct {{ {' '.join(members)} }} Data;\n{_read(file)}"
        # Rank 0 goes first, so that ranks which share a cache compile once.
        with together(comm):
            if comm.rank == 0:
                _load(source)
        with together(comm):
            self._library = _load(source)
        fields: list[tuple[str, Any]] = [(name, ctypes.c_void_p) for name in arrays]
        fields += [(name, ctypes.c_double) for name in numbers]
        struct = type("Data", (ctypes.Structure,), {"_fields_": fields})
        self._arrays = arrays
        self.data = struct(*(array.ctypes.data for array in arrays.values()), *numbers.values())
        self._pointer = ctypes.byref(self.data)

    def __call__(self, function: str, *arrays: np.ndarray) -> None:
        getattr(self._library, function)(self._pointer, *map(_address, arrays))


@cache
def _read(file: str) -> str:
    return (Path(__file__).parents[1] / file).read_text(encoding="utf-8")


@cache
def _load(source: str) -> ctypes.CDLL:
    digest = hashlib.sha256(repr((source, _FLAGS, platform.machine())).encode()).hexdigest()
    library = cache_folder("kernels") / f"{digest[:32]}.so"
    if not library.exists():
        compiler = shlex.split(os.environ.get("CC") or "cc")
        with atomic_path(library) as scratch:
            command = [*compiler, *_FLAGS, "-x", "c", "-", "-o", str(scratch), "-lm"]
            try:
                subprocess.run(command, input=source, text=True, capture_output=True, check=True)
            except FileNotFoundError:
                raise MhfemError(f"no C compiler {compiler[0]!r}: install gcc or set CC") from None
            except subprocess.CalledProcessError as error:
                raise MhfemError(f"the C compiler failed:\n{error.stderr[-2000:]}") from None
    return ctypes.CDLL(str(library))
