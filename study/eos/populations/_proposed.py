"""The catalogue, under the paper's rules."""

from study.eos import _catalogue
from study.eos._model import FIRST_DENSITY, LAST_DENSITY
from study.eos._table import Table
from study.eos._units import SATURATION
from study.eos.populations._files import Files, uncovered


class Proposed(Files):
    """Number = place in the catalogue, by name. Tables that are left out keep their rows."""

    @property
    def total(self) -> int:
        return len(_catalogue.names())

    def table(self, number: int) -> Table:
        return _catalogue.table(_catalogue.names()[number])

    def left_out(self, table: Table) -> str:
        """Judge by the paper's own densities, so that every parametrization meets the same EoS."""
        if table.acausal_from < LAST_DENSITY * SATURATION and table.name != "AP4":
            return f"acausal from {table.acausal_from / SATURATION:.2f} ρ_sat"
        return uncovered(table, FIRST_DENSITY, LAST_DENSITY)


POPULATION = Proposed
