"""List a user's files, check every member, and give the members their weights."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from study._errors import StudyError, warn
from study._types import Array
from study.eos._table import Table
from study.eos.ensembles import _shares, _weights
from study.eos.ensembles._ensemble import FACTS, Ensemble, Entry, contents, facts_of, members
from study.eos.ensembles._listing import Folder, listing
from study.eos.ensembles._members import Reader, Reading
from study.eos.ensembles._source import FEW, Listing, check_count, numerical
from study.eos.readers._source import read_crust

# Called with a function, its arguments, and the members in each. Yields the results in order.
Spread = Callable[[Callable[[Any], Any], Sequence[Any], Sequence[int]], Iterable[Any]]

_PART = 250  # members in a task
_EXAMPLES = 7  # members that decide whether an ensemble has matter
_OWN_NOTES = 30  # up to so many members, each gives its own notes


class _Checked(NamedTuple):
    """What the check of one member leaves."""

    numbers: bytes  # for the checksum
    facts: tuple[int, float, float, bool]
    notes: tuple[str, ...]
    fault: str = ""
    member: Table | Array | None = None


def _check(reader: Reader, keep: bool, entries: Sequence[Entry]) -> list[_Checked]:
    checked = []
    for member in members(reader, entries):
        if isinstance(member, StudyError):
            checked.append(_Checked(b"skipped", (0, np.nan, np.nan, False), (), str(member)))
            continue
        if isinstance(member, Table):
            values, notes = np.array(member.segments.edges, "<f4"), member.notes
        else:
            values, notes = np.nan_to_num(member).clip(-1e38, 1e38).astype("<f4"), ()
        kept = member if keep else None
        checked.append(_Checked(values.tobytes(), facts_of(member), notes, "", kept))
    return checked


@dataclass
class _Notes:
    """The members' notes. Of many members, those that differ only in numbers count as one."""

    grouped: bool
    first: dict[object, tuple[str, str]] = field(default_factory=dict)
    counts: dict[object, int] = field(default_factory=dict)

    def add(self, name: str, note: str) -> None:
        kind = " ".join(re.findall(r"[^\W\d]{3,}", note.replace("lines", "line"))[:4])
        key = kind if self.grouped else len(self.first)
        self.first.setdefault(key, (name, note))
        self.counts[key] = self.counts.get(key, 0) + 1

    def texts(self) -> list[str]:
        texts = []
        for key, (name, note) in self.first.items():
            others = self.counts[key] - 1
            texts.append(
                f"{name}, and likewise {others:,} more: {note}" if others else f"{name}: {note}"
            )
        return texts


def read(files: Sequence[str], reading: Reading, spread: Spread | None = None) -> Ensemble:
    """Read and check every EoS in some files, and warn of what is amiss.

    Parameters
    ----------
    files : sequence of str
        Catalogue names, tables, folders, archives, and HDF5 or .npz files of many EoS.
    reading : Reading
    spread : callable, optional
        Runs the checks of a large ensemble elsewhere.
    """
    files = [os.fspath(name) for name in files]
    weights = reading.weights
    path = os.path.expanduser(weights) if isinstance(weights, str | os.PathLike) else None
    listings = [listing(name, path, whole=bool(reading.table)) for name in files]
    size = sum(len(one.keys) for one in listings)
    if not size:
        raise StudyError("there are no EoS to read. Name some in files.")
    check_count(size)
    given = _shares.given_weights(weights, path, size)

    plain = reading._replace(crust=read_crust(reading.crust) or "none", weights=None)
    reader = _reader(Reader(plain), listings, size)
    if not reader.has_matter:
        listings = [_in_numerical_order(one) for one in listings]
    entries = [Entry(one.source, key) for one in listings for key in one.keys]
    shares, notes = _shares.in_order_of_rows(listings, given, from_file=path is not None)

    digest, facts, own_notes = hashlib.sha256(), np.empty(size, FACTS), _Notes(size > _OWN_NOTES)
    reasons: dict[int, str] = {}
    loaded: dict[int, Table | Array] = {}
    for number, checked in enumerate(_checked(reader, entries, spread)):
        digest.update(checked.numbers)
        facts[number] = checked.facts
        if checked.fault:
            reasons[number] = _reason(reader, entries[number], checked.fault, size)
            if len(reasons) == 1:
                first_fault = checked.fault
        if checked.member is not None:
            loaded[number] = checked.member
        for note in checked.notes:
            own_notes.add(entries[number].name, note)
    notes += own_notes.texts()
    if len(reasons) == size:
        raise StudyError(f"none of the EoS can be read. The first is {first_fault}")
    if reasons:
        notes.append(
            f"skipped {len(reasons):,} of {size:,} EoS, which cannot be read and get no weight. "
            f"The first is {first_fault}"
        )

    noun = "tables" if reader.has_matter else "sequences"
    identity = f"{size} {noun} with checksum {digest.hexdigest()[:12]}"
    if shares is not None:
        shares = _shares.with_mean_one(shares, list(reasons))
        weighed = hashlib.sha256(np.array(shares, "<f4").tobytes()).hexdigest()[:12]
        identity += f", and weights with checksum {weighed}"
    warn(notes)
    inputs = [*files, *([path] if path else []), reading.crust]
    return Ensemble(
        size,
        identity,
        _description(listings, reader.has_matter, len(reasons), shares),
        tuple(notes),
        tuple(
            one
            for one in inputs
            if isinstance(one, str) and os.path.exists(os.path.expanduser(one))
        ),
        reader,
        np.arange(size),
        entries,
        facts,
        shares,
        reasons,
        loaded,
    )


def _reader(reader: Reader, listings: list[Listing], size: int) -> Reader:
    """Look at a few members, to learn whether they have matter, and how they are laid out."""
    ends = np.cumsum([len(one.keys) for one in listings])
    entries = []
    for number in np.unique(np.linspace(0, size - 1, _EXAMPLES).astype(int)):
        place = int(np.searchsorted(ends, number, "right"))
        entries.append(Entry(listings[place].source, listings[place].keys[number - ends[place]]))
    pairs = zip(entries, contents(entries), strict=True)
    examples = [(entry.name, one) for entry, one in pairs if not isinstance(one, StudyError)]
    kinds = [reader.kind(name, content) for name, content in examples]
    reader = replace(reader, has_matter=kinds.count(True) >= kinds.count(False))
    return reader.taught(examples) if size > FEW else reader


def _checked(reader: Reader, entries: list[Entry], spread: Spread | None) -> Iterator[_Checked]:
    parts = [entries[start : start + _PART] for start in range(0, len(entries), _PART)]
    few = len(entries) <= FEW
    check = partial(_check, reader, few)
    if few or spread is None:
        results: Iterable[list[_Checked]] = map(check, parts)
    else:
        results = spread(check, parts, [len(part) for part in parts])
    for result in results:
        yield from result


def _reason(reader: Reader, entry: Entry, fault: str, size: int) -> str:
    """Refuse a bad member, or return in short why it is skipped."""
    if reader.reading.skip_bad:
        return f"skipped: {fault.removeprefix(f'{entry.name}: ')}"[:64]
    if size == 1:
        raise StudyError(fault)
    (content,) = contents([entry])
    kind = None if isinstance(content, StudyError) else reader.kind(entry.name, content)
    if kind == (not reader.has_matter):
        own, others = ("matter", "only stars") if kind else ("only stars", "matter")
        fault = f"{entry.name} has {own}, and other EoS here have {others}. Give one kind."
    raise StudyError(f"{fault} To go on without it, give --skip-bad (skip_bad = true).")


def _in_numerical_order(one: Listing) -> Listing:
    return one._replace(keys=sorted(one.keys, key=numerical)) if type(one.source) is Folder else one


def _description(
    listings: list[Listing], has_matter: bool, skipped: int, shares: Array | None
) -> str:
    size = sum(len(one.keys) for one in listings)
    layouts = " and ".join(dict.fromkeys(one.layout for one in listings))
    parts = [f"{size:,} EoS with {'matter' if has_matter else 'only stars'} ({layouts})"]
    if skipped:
        parts.append(f"{skipped:,} skipped")
    if shares is None:
        parts.append("equal weights")
    else:
        parts.append(f"weights that leave {_weights.effective_number(shares):,.1f} effective EoS")
    return "; ".join(parts)
