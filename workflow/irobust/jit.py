"""Compilation of the few hot loops with Numba. Every kernel runs on one thread."""

import fcntl
import hashlib
import pickle
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])

#: How long to wait for another process's compilation, which takes a few seconds unless suspended.
_PATIENCE_SECONDS = 20


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk where that is possible.

    Numba tries NUMBA_CACHE_DIR, the package's folder and the user's cache folder in turn. Jobs on
    different processors can share them. Where none is writable, each process compiles for itself.
    """
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
    try:
        kernel = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))
    if not numba.config.DISABLE_JIT:
        _SharedCache(kernel)
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """Mark a small helper of the compiled functions in its folder, to be merged into them."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))


class _SharedCache:
    """Takes the place of a kernel's cache files, with one pair of files to each compilation.

    Numba numbers a kernel's files in one index. Two processes that compile at once, for different
    processors or arguments, can both take number 1, and the index then names the other's code.
    """

    def __init__(self, kernel: Any) -> None:
        own = kernel._cache
        self._folder, self._name = Path(own.cache_path), own._impl.filename_base
        # Numba notices a change to the function's own file only, so its helpers' count too.
        helpers = _helpers_digest(Path(kernel.py_func.__code__.co_filename).parent)
        self._source = (numba.__version__, own._impl.locator.get_source_stamp(), helpers)
        self._compile, self._locks = kernel.compile, ExitStack()
        own._cache_file, kernel.compile = self, self.compile

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._locks:
            return self._compile(signature)

    def load(self, key: Any) -> Any:
        """Return the stored code, if need be once another process has compiled it, or None."""
        if (code := self._read(key)) is not None:
            return code
        self._lock(key)
        return self._read(key)

    def save(self, key: Any, code: Any) -> None:
        with suppress(OSError):  # a full disk costs the next process only time
            files = self._files(key)
            files.flush()  # the index may be damaged
            files.save(key, code)

    def _read(self, key: Any) -> Any:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return self._files(key).load(key)
        return None

    def _lock(self, key: Any) -> None:
        """Become the one process that compiles for `key`. Without the lock, only time is lost."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        with suppress(OSError):
            lock = self._locks.enter_context((self._folder / f"{self._stem(key)}.lock").open("a"))
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    return
                time.sleep(0.05)

    def _files(self, key: Any) -> Any:
        return IndexDataCacheFile(str(self._folder), self._stem(key), self._source)

    def _stem(self, key: Any) -> str:
        """Numba's `key` holds the arguments' types, and the processor's name and features."""
        return f"{self._name}.{hashlib.sha256(repr((key, self._source)).encode()).hexdigest()[:16]}"


@cache
def _helpers_digest(folder: Path) -> str:
    sources = (path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@inlined" in text)).hexdigest()
