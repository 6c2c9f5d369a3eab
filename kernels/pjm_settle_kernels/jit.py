"""Compiles kernels once, and keeps the machine code between runs."""

import hashlib
import pickle
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.serialize import dumps
from numba.extending import register_jitable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])


class _CacheFiles:
    """One self-describing file for each compiled signature.

    numba's own files are numbered through an index that is written apart from them, so two processes that
    compile at once can leave one signature pointing at another's code.
    """

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        source = Path(function.__code__.co_filename)
        self._folder = folder
        self._name = f"{source.stem}.{function.__name__}"
        self._stamp = hashlib.sha256(numba.__version__.encode() + source.read_bytes()).digest()

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._name}.{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}.nbc"

    def _seal(self, code: bytes) -> bytes:
        return hashlib.sha256(self._stamp + code).digest()

    def load(self, key: object) -> Any:
        try:
            stored = self._path(key).read_bytes()
        except OSError:
            return None
        seal, code = stored[:32], stored[32:]
        # A stale or damaged file is compiled again.
        return pickle.loads(code) if seal == self._seal(code) else None

    def save(self, key: object, compiled: Any) -> None:
        code = dumps(compiled)
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"
        try:
            draft.write_bytes(self._seal(code) + code)
            draft.replace(self._path(key))
        except OSError:
            # A full disk costs the next run a compilation; it must not fail this one.
            with suppress(OSError):
                draft.unlink()

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)


def kernel() -> Callable[[Function], Function]:
    """`numba.njit` without the GIL, cached on disk.

    The cache is the first writable one of `NUMBA_CACHE_DIR`, the package's `__pycache__` and the user's cache
    folder; with none, each process compiles. It follows the kernel's own file only, so a kernel must not call
    one in another file.
    """

    def decorate(function: Function) -> Function:
        compiled = numba.njit(nogil=True)(function)
        if compiled is function:  # NUMBA_DISABLE_JIT
            return function
        # numba raises RuntimeError when no folder is writable.
        with suppress(RuntimeError, OSError):
            compiled.enable_caching()
            compiled._cache._cache_file = _CacheFiles(Path(compiled.stats.cache_path), function)
        return cast(Function, compiled)

    return decorate


def part(add_in_any_order: bool = False) -> Callable[[Function], Function]:
    """A function that only kernels call. It is compiled into them, sooner than a kernel of its own would be.

    Division by zero is not checked. `add_in_any_order` lets the processor add several floats at once, which changes
    a sum's last bits.
    """
    fastmath = {"reassoc", "nnan", "nsz"} if add_in_any_order else False
    return cast(Callable[[Function], Function], register_jitable(fastmath=fastmath, error_model="numpy"))


def plain(array: NDArray[Any], dtype: type[np.generic]) -> NDArray[Any]:
    """The array, copied only if need be: numba compiles anew for a strided or a read-only one."""
    return np.require(array, dtype, ("C", "W"))
