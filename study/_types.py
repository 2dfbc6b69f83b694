"""The types that every layer uses."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Json = dict[str, Any]  # a table as a TOML or JSON file holds it, before it is checked
