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
from filelock import BaseFileLock, FileLock
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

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


@cache
def _lock(folder: Path) -> BaseFileLock:
    return FileLock(folder / "lock")  # one object, which a thread may then take more than once


if hasattr(os, "register_at_fork"):  # a lock belongs to the process that made it
    os.register_at_fork(after_in_child=_lock.cache_clear)


@contextmanager
def _compiling(folder: Path) -> Iterator[None]:
    """Hold a lock under which one process compiles, while the others wait to load its work."""
    with ExitStack() as held:
        with suppress(OSError):  # such as a full disk
            held.enter_context(_lock(folder))
        yield


def _forgiving(compiled: Any, folder: Path) -> Callable[[Any], Any]:
    """Return a kernel's `compile`, to which a damaged file or a full disk only costs time."""
    plain = compiled.compile

    def attempt(types: Any) -> Any:
        with suppress(OSError):  # the kernel is compiled by then, though not saved
            plain(types)
        return plain(types)

    def compile_once(types: Any) -> Any:
        with _compiling(folder):
            try:
                return attempt(types)
            except Exception:  # a damaged file can raise anything; a real fault comes again
                for index in folder.rglob(f"*.{compiled.__name__}-*.nbi"):
                    index.unlink(missing_ok=True)
                return attempt(types)

    return compile_once


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, when it first does. It releases the GIL."""
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder := _cache_folder():
        config: Any = numba.config
        before, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError):  # Numba finds no place to write
                compiled.enable_caching()
                compiled.compile = _forgiving(compiled, folder)
        finally:
            config.CACHE_DIR = before
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """Let kernels call a function, which stays callable from Python.

    It cannot allocate, and in return pays for no reference counts.
    """
    return register_jitable(forceinline=True, _nrt=False, **_OPTIONS)(function)


def _prefetch(_: Any, address: Any) -> Any:
    """In a kernel, ask the processor to load an address into its cache, without waiting for it."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        # To be read, kept in every level of the cache, and data.
        options = [number(0), number(3), number(1)]
        builder.call(function, [builder.inttoptr(arguments[0], pointer), *options])

    return numba.void(address), generate


prefetch: Any = intrinsic(_prefetch)
