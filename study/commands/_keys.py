"""The keys that become flags. Nothing heavy is imported here, so that `--help` is quick."""

from study._keys import Key
from study.studies._kinds import settings_of


def plain_keys(command: str) -> dict[str, Key]:
    """Return a command's keys, without those that are TOML tables."""
    return {name: one for name, one in settings_of(command).declared().items() if one.value.parse}
