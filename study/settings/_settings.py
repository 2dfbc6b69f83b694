"""What the settings of every kind of study can do."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from study._errors import StudyError
from study.settings._blocks import ModelKeys, PopulationKeys, StarKeys


def as_json(table: Mapping[str, Any]) -> dict[str, Any]:
    """Return settings as a store keeps them: arrays as lists, and paths as text."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return dict(value)
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.loads(json.dumps(table, default=plain))


@dataclass(frozen=True, kw_only=True)
class Settings(StarKeys, ModelKeys, PopulationKeys):
    """A kind of study subclasses this, and adds its own keys."""

    command: ClassVar[str]  # which also names the folder of its presets
    marker: ClassVar[str] = ""  # the key by which a file is known to be of this kind
    default_preset: ClassVar[str] = "default"

    @classmethod
    def stored(cls, attrs: Mapping[Any, Any], **changed: Any) -> Self:
        """Return the settings that a Dataset's attributes hold."""
        if "study" not in attrs:
            raise StudyError(
                "this Dataset has lost its attributes. Use one from study.open or study.dataset."
            )
        given = {name: value for name, value in changed.items() if value is not None}
        return cls.of(json.loads(attrs["study"]) | given)

    @property
    def least_max_mass(self) -> float:
        return self.population_class.mass_cut if self.mass_cut is None else self.mass_cut

    def applying(self) -> dict[str, Any]:
        """Return the keys that apply, with their defaults filled in."""
        shared = PopulationKeys.declared() | ModelKeys.declared()
        rest = {name: getattr(self, name) for name in self.declared() if name not in shared}
        return (
            self.population_table() | self.model_table() | rest | {"mass_cut": self.least_max_mass}
        )

    def written(self) -> dict[str, Any]:
        """Return the settings as a file or a store holds them."""
        return as_json({name: v for name, v in self.applying().items() if v is not None})

    def identity(self) -> dict[str, Any]:
        """Return the settings on which a store's numbers depend. Files add their checksums."""
        declared = self.declared()
        return {name: value for name, value in self.written().items() if declared[name].identity}

    def inputs(self) -> list[str]:
        """Return the files that are read, over which no output may be written."""
        named = [*self.files, self.weights, self.crust, *self.mock_recipe.starting_eos]
        named += [getattr(self, "low_density", None)]
        named += [
            entry.get("samples")
            for entry in getattr(self, "observations", ())
            if isinstance(entry, Mapping)
        ]
        paths = (os.path.expanduser(one) for one in named if isinstance(one, str | os.PathLike))
        return [os.path.abspath(path) for path in paths if os.path.exists(path)]
