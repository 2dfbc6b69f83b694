"""Numbered EoS in a user's files, which have been checked and can be read again."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from study._errors import StudyError
from study._types import Array
from study.eos._table import Table
from study.eos.ensembles._members import Reader
from study.eos.ensembles._source import Content, Source, damage_explained

# What is kept of every member. The densities are the first and last of its table, in km⁻².
FACTS = np.dtype([("checksum", "u4"), ("low", "f8"), ("top", "f8"), ("self_bound", "?")])


class Entry(NamedTuple):
    """Where a member is."""

    source: Source
    key: Any

    @property
    def name(self) -> str:
        return self.source.name(self.key)


def contents(entries: Sequence[Entry]) -> Iterator[Content | StudyError]:
    """Yield each member's content, or why it cannot be had. Each source is opened once."""
    for source, several in groupby(entries, lambda entry: entry.source):
        try:
            with damage_explained(), source.opened() as fetch:
                for entry in several:
                    try:
                        with damage_explained():
                            content: Content | StudyError = fetch(entry.key)
                    except StudyError as error:
                        content = StudyError(f"{entry.name}: {error}")
                    yield content
        except StudyError as error:
            raise StudyError(
                f"{source.path}: {error} On a cluster, every worker must see it under this path."
            ) from None


def members(reader: Reader, entries: Sequence[Entry]) -> Iterator[Table | Array | StudyError]:
    """Yield each member's table or stars, or what is wrong with it."""
    for entry, content in zip(entries, contents(entries), strict=True):
        try:
            yield content if isinstance(content, StudyError) else reader.read(entry.name, content)
        except StudyError as error:
            yield error


def facts_of(member: Table | Array) -> tuple[int, float, float, bool]:
    if not isinstance(member, Table):
        return zlib.crc32(np.array(member[:, :2], "<f4").tobytes()), np.nan, np.nan, False
    # Not of ρ, which may come from functions whose last bit differs between machines.
    checksum = zlib.crc32(np.array(member.segments.edges[1:], "<f4").tobytes())
    low, top = member.segments.rest_mass_density[0, [0, -1]]
    return checksum, low, top, member.self_bound


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble:
    """The EoS of a user's files, numbered from 0.

    Attributes
    ----------
    size : int
        How many, counting those that were skipped.
    identity : str
        A text that changes with the members' numbers and weights, but not with their paths.
    description : str
        One line on what was read.
    notes : tuple of str
        What was mended, joined or skipped. `read` gave each as a warning.
    paths : tuple of str
        The files and folders that were read.
    """

    size: int
    identity: str
    description: str
    notes: tuple[str, ...]
    paths: tuple[str, ...]
    reader: Reader
    # These four have an item to each member that is held: all, unless `only` made this object.
    held: Array  # their numbers, rising
    entries: Sequence[Entry]
    facts: Array
    shares: Array | None  # the weights, if there are any
    reasons: dict[int, str] = field(default_factory=dict)  # why members were skipped
    loaded: dict[int, Table | Array] = field(default_factory=dict)  # those that travel with it

    def __repr__(self) -> str:
        return f"<Ensemble of {self.identity}>"

    @property
    def has_matter(self) -> bool:
        """Whether the members are tables, or else only stars."""
        return self.reader.has_matter

    def _places(self, numbers: Array) -> Array:
        places = np.searchsorted(self.held, numbers).clip(max=len(self.held) - 1)
        assert (self.held[places] == numbers).all(), "a task was given the members of another"
        return places

    def only(self, numbers: Array) -> "Ensemble":
        """Return an ensemble that knows of these members alone, under the same numbers."""
        held = np.unique(np.asarray(numbers, np.int64))
        places, wanted = self._places(held), held.tolist()
        return replace(
            self,
            notes=(),
            paths=(),
            held=held,
            entries=[self.entries[place] for place in places],
            facts=self.facts[places],
            shares=None if self.shares is None else self.shares[places],
            reasons={number: self.reasons[number] for number in wanted if number in self.reasons},
            loaded={number: self.loaded[number] for number in wanted if number in self.loaded},
        )

    def names(self, numbers: Array) -> list[str]:
        return [self.entries[place].name for place in self._places(numbers)]

    def facts_about(self, numbers: Array) -> Array:
        return self.facts[self._places(numbers)]

    def readable(self, numbers: Array) -> Array:
        return np.array([int(number) not in self.reasons for number in numbers], bool)

    def weights(self, numbers: Array) -> Array:
        """Return weights whose mean over the readable members is 1, and 0 for the others."""
        if self.shares is None:
            return self.readable(numbers).astype(np.int64)
        return self.shares[self._places(numbers)]

    def load(self, numbers: Array) -> Iterator[tuple[int, Any]]:
        """Yield the table or the stars of each readable member, with its place among `numbers`."""
        numbers = np.asarray(numbers, np.int64)
        rows = np.flatnonzero(self.readable(numbers)).tolist()
        if self.loaded:
            yield from ((row, self.loaded[int(numbers[row])]) for row in rows)
            return
        places = self._places(numbers[rows])
        entries = [self.entries[place] for place in places]
        for row, place, member in zip(rows, places, members(self.reader, entries), strict=True):
            if isinstance(member, StudyError):
                raise StudyError(
                    f"{member} It could be read when the study began: leave it as it is, where "
                    "every worker sees it."
                )
            if facts_of(member)[0] != self.facts["checksum"][place]:
                raise StudyError(
                    f"{self.entries[place].name} has changed since the study began. Put it back, "
                    "or start the study again."
                )
            yield row, member
