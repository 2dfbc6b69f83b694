"""Writing files where the user asks: never over an input, and whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from study._errors import StudyError

PathLike = str | os.PathLike[str]


def _lies_in(path: PathLike, other: PathLike) -> bool:
    """Tell whether a path is another, or is inside it, under any spelling or link."""
    resolved = Path(os.path.realpath(os.path.expanduser(path)))
    for candidate in (resolved, *resolved.parents):
        with suppress(OSError, ValueError):
            if os.path.samefile(candidate, os.path.expanduser(other)):
                return True
    return False


def refuse_inputs(path: PathLike, inputs: Iterable[PathLike]) -> None:
    """Refuse an output that is an input, or that would replace a file in a folder of inputs."""
    for source in inputs:
        if os.path.lexists(os.path.expanduser(path)) and _lies_in(path, source):
            raise StudyError(f"{path} is the input, and is not overwritten. Choose another name.")


def check_output(
    path: PathLike | None, inputs: Iterable[PathLike] = (), suffixes: tuple[str, ...] = ()
) -> None:
    """Refuse, before the work is done, a file that could not or should not be written."""
    if path is None:
        return
    if suffixes and Path(path).suffix.lower() not in suffixes:
        raise StudyError(f"cannot write {path}: end its name in {' or '.join(suffixes)}.")
    if os.path.isdir(path) or not os.path.isdir(Path(path).parent):
        raise StudyError(f"cannot write {path}. Name a file, in a folder that exists.")
    refuse_inputs(path, inputs)


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StudyError(
            f"cannot write {path}: {error.strerror or error}. Choose another path."
        ) from None


@contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    """Yield a path at which to make a file or a folder. It takes its name only once it is whole."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        with _explained(path):  # a pipe or a device, which cannot be replaced
            yield Path(path)
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}.partial{target.suffix}")
    try:
        with _explained(path):
            yield draft
            if target.is_file():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            draft.unlink()


def folder(path: PathLike) -> Path:
    """Return a local folder, made if need be."""
    if "://" in os.fspath(path):
        raise StudyError("figures and reports go to a local folder. Give a path, not a URL.")
    with _explained(path):
        Path(path).mkdir(parents=True, exist_ok=True)
    return Path(path)
