"""A study made ready to run: its population read, its size checked, its rows cut into chunks."""

from dataclasses import dataclass

from study import _checks
from study._errors import StudyError
from study._types import Array, Json
from study.eos.ensembles import Spread
from study.eos.populations import Population
from study.studies import _model, _population
from study.studies.residuals._settings import Study

MOST_VALUES = 2**33  # residuals in a store: 32 GiB before compression
MOST_CHUNKS = 2**16
_CHUNK_VALUES = 2**22


@dataclass(frozen=True)
class Chunk:
    """Some of a study's rows. It holds numbers to build EoS from, not the EoS."""

    settings: Study
    population: Population
    start: int
    stop: int

    def __repr__(self) -> str:
        return f"<{self.settings.population} {self.start}:{self.stop}>"

    @property
    def numbers(self) -> Array:
        return self.population.numbers(self.start, self.stop)


@dataclass(frozen=True)
class Plan:
    settings: Study
    population: Population
    chunk_size: int

    def chunk(self, start: int, stop: int) -> Chunk:
        stop = min(stop, self.population.rows)
        return Chunk(self.settings, self.population.part(start, stop), start, stop)

    def chunks(self) -> list[Chunk]:
        starts = range(0, self.population.rows, self.chunk_size)
        return [self.chunk(start, start + self.chunk_size) for start in starts]

    @property
    def identity(self) -> Json:
        """All that the stored numbers depend on. Goals are not part of it, nor paths."""
        table = _population.identity(self.settings, self.population)
        if not (self.settings.sample or self.population.random):
            del table["seed"]
        return table | _model.fit_identity(self.settings)


def make(settings: Study, chunk_size: int | None = None, spread: Spread | None = None) -> Plan:
    """Refuse a study that is too large or cannot be met, before anything is solved."""
    population = _population.build(settings, spread)
    if not population.has_matter:
        raise StudyError(
            "these EoS have only stars, and a twin is made from pressures and densities. Give "
            "tables of matter, or use the stars with `infer` or `inject`."
        )
    rows, width = population.rows, len(settings.counts) * (1 + 3 * len(settings.masses))
    if rows * width > MOST_VALUES:
        raise StudyError(
            f"the study has {rows * width:,} residuals, and the limit is {MOST_VALUES:,}. Use "
            "--sample, or fewer segments or masses."
        )
    fewest = -(-rows // MOST_CHUNKS)
    if chunk_size is None:
        # About 32 chunks keep a few workers evenly busy. Small ones would waste the SIMD lanes.
        even = max(1 << (rows // 32).bit_length() >> 1, 512)
        largest = max(population.largest_chunk, min(rows // 256, 256))  # of many tables
        chunk_size = max(min(even, largest, _CHUNK_VALUES // width), fewest)
    chunk_size = _checks.whole("chunk_size", chunk_size, fewest, 2**17)
    return Plan(settings, population, min(chunk_size, rows))
