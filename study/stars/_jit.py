"""Numba's options and its cache, in one place."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

# Everything in fast-math except the assumption that no NaN occurs: a failed step is a NaN.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "arcp", "nsz", "reassoc"},
}


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield platformdirs.user_cache_path("eos-study")
    if hasattr(os, "getuid"):
        # Cached code is executed, so in a shared folder only the user's own will do.
        private = Path(tempfile.gettempdir(), f"eos-study-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o022:
            yield private


@cache
def _cache_folder() -> Path | None:
    """Return a writable folder named after the source.

    Numba itself notices a change only in the file that holds a kernel, not in those it calls.
    """
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "eos" / "_segments.py"]
    name = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    try:
        for parent in _candidates():
            try:
                (parent / name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=parent / name).close()
            except OSError:
                continue
            return parent / name
    except OSError:
        pass  # not even a temporary folder: compile in every process
    return None


@contextmanager
def compiling() -> Iterator[None]:
    """Hold a lock under which one process compiles, while the others wait to load its work."""
    with ExitStack() as held:
        if folder := _cache_folder():
            with suppress(OSError):  # such as a full disk
                held.enter_context(FileLock(folder / "lock"))
        yield


class _ForgivingCache(FunctionCache):
    """Numba's cache, to which a damaged file or a full disk only means compiling again."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(*compiled)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It releases the GIL."""
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder := _cache_folder():
        config: Any = numba.config
        before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # Numba finds no place to write
                compiled._cache = _ForgivingCache(function)
        finally:
            config.CACHE_DIR = before
    return compiled


def inlined_with_arrays(function: Callable[..., Any]) -> Any:
    """Let kernels call a function that allocates."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Let kernels call a function, which stays callable from Python.

    It cannot allocate, and in return pays for no reference counts.
    """
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)
