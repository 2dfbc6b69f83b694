"""The files that a study reads, so that an output can be refused before the work is done."""

from collections.abc import Mapping
from typing import Any

from study._output import PathLike
from study.studies import _kinds


def inputs_of(command: str, source: str | None, changed: Mapping[str, Any]) -> list[PathLike]:
    return [*([source] if source else []), *_kinds.named(command).load(source, changed).inputs()]
