"""A study made ready to run: its population read, its size checked, its rows cut into chunks."""

import hashlib
import json
import os
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from study import _checks
from study._errors import StudyError, StudyWarning
from study._types import Array, Json
from study.eos import _catalogue
from study.eos._model import low_part
from study.eos._segments import Segments
from study.eos._table import Table
from study.eos._units import SATURATION
from study.eos.populations import Population
from study.eos.readers._source import is_compose, read_table
from study.studies._settings import Settings, resolve
from study.studies._study import Study

MOST_ROWS = 2**25
MOST_VALUES = 2**33  # residuals in a store: 32 GiB before compression
MOST_FILES = 10_000
MOST_CHUNKS = 2**16
_MOST_RECIPE_SEGMENTS = 40  # a mock's number has 64 bits
_CHUNK_VALUES = 2**22


@dataclass(frozen=True)
class Chunk:
    """A range of a study's rows. It holds numbers to build EoS from, not the EoS."""

    settings: Settings
    population: Population
    start: int
    stop: int

    def __repr__(self) -> str:
        return f"<{self.settings.study.population} {self.start}:{self.stop}>"

    @property
    def numbers(self) -> Array:
        return self.population.numbers(self.start, self.stop)


@dataclass(frozen=True)
class Plan:
    settings: Settings
    population: Population
    chunk_size: int

    @cached_property
    def rows(self) -> int:
        return self.population.rows

    def chunk(self, start: int, stop: int) -> Chunk:
        population, stop = self.population, min(stop, self.rows)
        if population.tables:
            population = population.only(population.numbers(start, stop))
        return Chunk(self.settings, population, start, stop)

    def chunks(self) -> list[Chunk]:
        return [self.chunk(i, i + self.chunk_size) for i in range(0, self.rows, self.chunk_size)]

    @cached_property
    def identity(self) -> Json:
        """Return all that the stored numbers depend on. Goals are not part of it, nor paths."""
        table, study = self.settings.described(), self.settings.study
        for key in ("goals", "files", "crust", "columns", "units", "self_bound"):
            table.pop(key, None)
        if not study.sample and study.population != "smooth":
            del table["seed"]
        table |= {f"recipe.{key}": value for key, value in table.pop("recipe", {}).items()}
        if self.population.starts:
            starts = zip(self.settings.recipe.starting_eos, self.population.starts, strict=True)
            table["recipe.starting_eos"] = [
                name if _catalogue.has(name) else f"a table with checksum {checksum([start])}"
                for name, start in starts
            ]
        if tables := self.population.tables:
            read = [one.segments for one in tables if one]
            table["files"] = f"{len(tables)} tables with checksum {checksum(read)}"
        return json.loads(json.dumps(table))


def checksum(tables: list[Segments]) -> str:
    digest = hashlib.sha256()
    for table in tables:
        digest.update(np.array(table.edges, "<f4").tobytes())
    return digest.hexdigest()[:12]


def make(study: Study, chunk_size: int | None = None) -> Plan:
    """Refuse a study that is too large or cannot be met, before anything is solved."""
    settings = resolve(study)
    kind, recipe = settings.kind, settings.recipe
    if recipe.segments > _MOST_RECIPE_SEGMENTS:
        raise StudyError(
            f"a recipe of {recipe.segments} segments makes over 2^{recipe.segments} mocks, and the "
            f"limit is {MOST_ROWS:,} EoS. Use fewer segments: up to {_MOST_RECIPE_SEGMENTS} with "
            "--sample."
        )
    tables, starts = _read_files(study), _starts(settings) if kind.has_recipe else ()
    population = kind(recipe, study.seed, study.sample, study.start, study.end, tables, starts)
    if study.sample and study.sample > population.total:
        raise StudyError(
            f"the sample of {study.sample:,} is larger than the population of "
            f"{population.total:,}. Ask for fewer, or for no sample."
        )
    rows, width = population.rows, len(settings.counts) * (1 + 3 * len(study.masses))
    if rows > MOST_ROWS or rows * width > MOST_VALUES:
        raise StudyError(
            f"the study has {rows:,} EoS and {rows * width:,} residuals, and the limits are "
            f"{MOST_ROWS:,} and {MOST_VALUES:,}. Use --sample, or fewer segments or masses."
        )
    if chunk_size is None:
        # About 32 chunks keep a few workers evenly busy. Small ones would waste the SIMD lanes.
        chunk_size = min(
            max(1 << (rows // 32).bit_length() >> 1, 512),
            kind.largest_chunk,
            _CHUNK_VALUES // width,
        )
    chunk_size = _checks.whole("chunk_size", chunk_size, -(-rows // MOST_CHUNKS), 2**17)
    return Plan(settings, population, min(chunk_size, rows))


def _starts(settings: Settings) -> tuple[Segments, ...]:
    study, recipe = settings.study, settings.recipe
    if study.end > recipe.end:
        raise StudyError(
            f"the last fiducial density, {study.end:g} ρ_sat, is above the mocks' top of "
            f"{recipe.end:g}. Lower end, or raise recipe.end."
        )
    starts = tuple(low_part(name, recipe.start * SATURATION) for name in recipe.starting_eos)
    for name, start in zip(recipe.starting_eos, starts, strict=True):
        if start.rest_mass_density[0, 0] > study.start * SATURATION:
            raise StudyError(
                f"{name} does not cover the mocks' start. Choose another recipe.starting_eos."
            )
    return starts


def paths_of(study: Study) -> list[str]:
    """Return the study's tables, with each folder's in order of name."""
    paths = []
    for name in study.files:
        path = Path(name).expanduser()
        if not path.is_dir() or is_compose(path):
            paths.append(os.fspath(name))
            continue
        for inner in sorted(path.iterdir()):
            aside = inner.name.startswith((".", "README", "LICENSE")) or inner.suffix in (
                ".md",
                ".toml",
                ".pdf",
                ".png",
            )
            if not aside and (inner.is_file() or is_compose(inner)):
                paths.append(str(inner))
    return paths


def _read_files(study: Study) -> tuple[Table, ...]:
    paths = paths_of(study)
    if study.files and not paths:
        raise StudyError(
            f"{study.files[0]} holds no tables, and its subfolders are not searched. "
            "Name the folders that hold them."
        )
    if len(paths) > MOST_FILES:
        raise StudyError(f"the study has {len(paths):,} tables. Give at most {MOST_FILES:,}.")
    tables = tuple(
        read_table(path, study.crust, study.columns, study.units, study.self_bound)
        for path in paths
    )
    for table in tables:
        for note in table.notes:
            warnings.warn(f"{table.name}: {note}", StudyWarning, stacklevel=2)
    return tables
