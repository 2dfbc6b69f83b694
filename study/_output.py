"""Writing files where the user asks: never over an input, and whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from study._errors import StudyError

PathLike = str | os.PathLike[str]


def _is_same(path: PathLike, other: PathLike) -> bool:
    """Tell whether two paths lead to one file, under any spelling or link."""
    try:
        return os.path.samefile(os.path.expanduser(path), os.path.expanduser(other))
    except (OSError, ValueError):
        return False


def refuse_inputs(path: PathLike, inputs: Iterable[PathLike], inside: bool = True) -> None:
    """Refuse an output that is an input; with `inside`, also one that a folder of inputs holds."""
    if not os.path.exists(path := os.path.expanduser(path).removeprefix("file://")):
        return
    for source in inputs:
        held = list(Path(source).iterdir()) if inside and os.path.isdir(source) else []
        above = Path(os.path.realpath(path)).parents if inside else ()
        if any(_is_same(path, one) for one in (source, *held)) or any(
            _is_same(parent, source) for parent in above
        ):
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
