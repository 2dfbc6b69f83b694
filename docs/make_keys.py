"""Write keys.md from the keys' declarations. Run it after a key has changed."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from study._keys import Key
from study.eos.populations import Recipe
from study.inference._campaign import Campaign
from study.settings._blocks import ModelKeys, PopulationKeys, PriorKeys, StarKeys
from study.studies._kinds import FOLDERS, settings_of

PAGE = Path(__file__).with_name("keys.md")
INTRODUCTION = """\
<!-- Written by make_keys.py from the declarations in the code. Change those, and run it. -->

# Keys

These are all the keys of `run`, `infer` and `inject`. Write a key in a
[study file](study-files.md), or give it as a keyword in Python. Unless it is a TOML table, it is
also a flag: `mass_cut` is `--mass-cut`, and a list is written like `--masses 1.4,2.0`.

A preset, such as the one that `inject` uses when it is given no file, may set other values than
the defaults below.
"""
BLOCKS = {
    "Which EoS": PopulationKeys,
    "The parametrization": ModelKeys,
    "The stars": StarKeys,
    "The prior": PriorKeys,
}


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    headings = list(headings)
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, *rows)]
    lines.insert(1, "|" + "---|" * len(headings))
    return "\n".join(lines) + "\n"


def _default(by_command: Mapping[str, Key]) -> str:
    """Return the one default, or each command's where they differ."""
    shown = {command: key.shown for command, key in by_command.items()}
    if len(set(shown.values())) == 1:
        return next(iter(shown.values()))
    return "<br>".join(f"`{command}`: {default}" for command, default in shown.items())


def _row(name: str, by_command: Mapping[str, Key]) -> list[str]:
    key = next(iter(by_command.values()))
    commands = (
        "all" if len(by_command) == len(FOLDERS) else ", ".join(map("`{}`".format, by_command))
    )
    return [f"`{name}`", commands, key.meaning, _default(by_command), key.value.allowed]


def page() -> str:
    keys: dict[str, dict[str, Key]] = {}
    for command in FOLDERS:
        for name, key in settings_of(command).declared().items():
            keys.setdefault(name, {})[command] = key

    sections = {}
    for title, block in BLOCKS.items():
        sections[title] = [_row(name, keys.pop(name)) for name in block.declared() if name in keys]
    sections["Keys of one command"] = [_row(name, found) for name, found in keys.items()]

    parts = [INTRODUCTION]
    for title, rows in sections.items():
        parts += [
            f"## {title}\n",
            _table(["key", "commands", "meaning", "default", "allowed"], rows),
        ]
    for title, table in (("The recipe", Recipe), ("The campaign", Campaign)):
        rows = [
            [f"`{name}`", key.meaning, key.shown, key.value.allowed]
            for name, key in table.declared().items()
        ]
        heading = f"key in `[{table.prefix.rstrip('.')}]`"
        parts += [f"## {title}\n", _table([heading, "meaning", "default", "allowed"], rows)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
