"""The types that every layer uses."""

import os
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Address = str | os.PathLike[str]  # a path, or where allowed an fsspec URL
Json = dict[str, Any]  # a table as a TOML or JSON file holds it, before it is checked
