"""What a file's header, and the user's flags, say of each column."""

import re
from functools import lru_cache

import numpy as np

from study._errors import StudyError, unknown
from study._types import Array
from study.eos.readers import _vocabulary as words
from study.eos.readers._layout import Grid, split
from study.eos.readers._vocabulary import Label

_LEADING_MARKS = re.compile(r"^\s*(?:[#%!]+|//)[ ]*(?:columns?\s*:)?", re.IGNORECASE)
# The gap inside a name of several words, such as "energy density".
_INNER_GAP = re.compile(
    r"(?i)(?<=[a-z0])[ ](?=(density|potential|fraction|squared|per|of|sound)\b)"
    r"|(?:(?<=\brest)|(?<=\bper)|(?<=sound)|(?<=baryon)|(?<=specific)|(?<=internal)|(?<=total))[ ]"
)
_SYMBOL = re.compile(r"[a-zA-Z]{1,3}_\w{1,2}|[nep][12]")
_SETTING = re.compile(r"\w+\s*=\s*\d")  # as in "B = 60 MeV/fm3", which names no column
_PIZZA = ["rho_b [kg/m3]", "specific_energy [c2]", "pressure [Pa]", "cs2", "gm1"]


@lru_cache(maxsize=1024)
def _ways(line: str, delimiter: str | None) -> list[list[str]]:
    """Return the ways in which a line might be cut into headings."""
    line = _LEADING_MARKS.sub("", line[:20000])
    word = r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]]+)*|[(\[][^)\]]*[)\]]"
    ways = [
        split(line, delimiter) if delimiter else [],
        re.findall(word, _INNER_GAP.sub("_", line)),
        re.findall(word, line),
        split(line, None),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"\s*[,;|]\s*", line.strip()),
        re.findall(r"[^(\[]*[(\[][^)\]]*[)\]]", line) if line.rstrip()[-1:] in ")]" else [],
    ]
    return [[field.strip(",; \t") for field in way] for way in ways]


def heading_lines(grid: Grid) -> list[list[list[str]]]:
    """Return, for each line above the table from the last up, its ways to name every column."""
    width, found = grid.values.shape[1], []
    counted = (np.abs(np.diff(grid.values[:, 0])) == 1).mean() > 0.9
    for line in reversed(grid.preamble[-30:]):
        ways = _ways(line, grid.delimiter)
        fits = [way for way in ways if len(way) == width]
        # A header often leaves the row number out.
        if counted and (short := [["index", *way] for way in ways if len(way) == width - 1]):
            fits = [way for way in fits if not words.label(way[0]).roles] + short
        # Delimiters put each heading in its place, even if some columns lack one or hold no
        # numbers.
        if len(ways[0]) > width or (len(ways[0]) > 1 and not fits):
            fits = [(ways[0] + [""] * width)[:width]]
        found.append(fits)
    return found


def _known(fields: list[str]) -> int:
    """Count the fields that are names of ours, or have a unit, or look like symbols."""
    fields = [field for field in fields if not _SETTING.match(field)]
    labels = map(words.label, fields)
    return sum(
        label.roles is not None or bool(label.name and (label.unit or _SYMBOL.fullmatch(field)))
        for field, label in zip(fields, labels, strict=True)
    )


def _has_pressure(labels: list[Label]) -> bool:
    return (words.PRESSURE,) in [label.roles for label in labels]


def column_names(line: str, width: int) -> list[Label]:
    """Return the labels in a line that names so many columns, mostly in known words; or none."""
    delimiter = next((mark for mark in ";\t," if mark in line), None)
    fields = max(
        (way for way in _ways(line, delimiter) if len(way) == width), key=_known, default=[]
    )
    return [words.label(field) for field in fields] if _known(fields) > max(1, width / 2) else []


def headings(grid: Grid) -> list[str]:
    """Return the fields of the line just above the rows, if it has one to each column."""
    ways = heading_lines(grid._replace(preamble=grid.preamble[-1:]))
    return ways[0][0] if ways and ways[0] else []


def _of_layout(grid: Grid) -> list[str]:
    """Return the first headings of a format that has no header, if the table is in one."""
    settings = dict(re.findall(r"(\w+)\s*=\s*(\w+)", "\n".join(grid.preamble[-30:])))
    if settings.get("type") == "tabulated" and "isentropic" in settings:
        return _PIZZA + ["T"] * (settings.get("has_temp") == "1") + ["Y"]
    if _is_compose(grid.values):
        return ["T", "n [fm-3]", "Y"] + ["? [MeV/fm3]"] * (grid.values.shape[1] - 3)
    return []


def _is_compose(values: Array) -> bool:
    """Tell whether this is CompOSE's eos.table: T, n and Y_q, then what was asked for."""
    if values.shape[1] < 4:
        return False
    temperature, n, charge = values.T[:3]
    few = len(np.unique(temperature)) <= max(len(temperature) // 10, 1)
    fraction = ((charge > -0.1) & (charge < 0.7)).all() and (np.diff(charge) <= 0).any()
    return bool(
        few and fraction and 0 <= temperature[0] < 200 and n.min() > 0 and 0.3 < n.max() < 20
    )


def from_header(grid: Grid) -> list[Label]:
    """Return the labels in the last line that names the columns, with any units beneath it."""
    width = grid.values.shape[1]
    listed: dict[int, Label] = {}
    headers: list[list[Label]] = []
    units: list[tuple[str | None, float]] = [(None, 1.0)] * width
    for line, ways in zip(reversed(grid.preamble), heading_lines(grid), strict=False):
        if one := re.match(r"\W*col(?:umn)?\s*(\d{1,2})\s*[:=]\s*(.*)", line, re.IGNORECASE):
            listed[int(one[1]) - 1] = words.label(one[2])
            continue
        fields = max(ways, key=_known, default=[])
        named = [words.label(field) for field in fields]
        if _has_pressure(named) and _known(fields) > 1:
            headers.insert(0, named)
            break
        spelled = [words.unit(field.strip("[]() ")) for field in fields]
        if sum(unit is not None for unit, _ in spelled) > 1:
            units = spelled
        elif _known(fields) > max(1, width / 2):
            headers.append(named)
    if listed:
        first = min(min(listed), 0)  # some count from 0
        headers.insert(0, [listed.get(place + first, Label()) for place in range(width)])
    if not headers:
        mass = words.NEUTRON if _is_compose(grid.values) else None
        implied = [
            words.label(name)._replace(blanket=True, baryon_mass=mass) for name in _of_layout(grid)
        ]
        headers = [(implied + [Label()] * width)[:width]]
    return [
        label if label.unit else label._replace(unit=unit, scale=scale)
        for label, (unit, scale) in zip(headers[0], units, strict=True)
    ]


def refuse_lost_column(grid: Grid, labels: list[Label]) -> None:
    """Refuse a table whose header names P or ε in a column that the rows lack."""
    ways = _ways(grid.preamble[-1], grid.delimiter) if grid.preamble else []
    fields, width = next((way for way in ways[:2] if len(way) > 1), []), len(labels)
    named = [words.label(field).roles for field in fields]
    found = {label.roles[0] for label in labels if label.roles}
    wanted = {roles[0] for roles in named if roles} & {words.PRESSURE, words.ENERGY}
    if (
        len(fields) > width
        and (grid.delimiter or None not in named)
        and wanted - found
        and _known(fields) > 1
    ):
        raise StudyError(
            f"its header names {len(fields)} columns, the last {fields[-1][:40]!r}, and its rows "
            "hold "
            f"{width}: a column is missing or empty. Fill it in, or say what there is with "
            "--columns."
        )


def with_flags(labels: list[Label], columns: str | None, units: str | None) -> list[Label]:
    """Overrule the header with `--columns` and `--units`."""
    width = len(labels)
    if columns is not None:
        names = _listed("--columns", columns, width)
        named = [words.label(name) for name in names]
        for name, given in zip(names, named, strict=True):
            if given.roles is None:
                raise unknown("column", name, [*words.SYMBOLS, "skip"])
        labels = [
            old._replace(roles=_meant(new), logarithm=new.logarithm or old.logarithm, name="")
            for old, new in zip(labels, named, strict=True)
        ]
    if units is not None:
        spelled = _units_by_column(units, labels, columns) if "," in units else [units] * width
        for index, text in enumerate(spelled):
            unit, scale = words.unit(text)
            if unit is None and text not in ("-", "skip", ""):
                raise unknown("unit", text, [*words.SYSTEMS, *words.ALL_UNITS])
            if "," not in units and unit == "MeV":
                unit = "nuclear"
            labels[index] = labels[index]._replace(
                unit=unit, scale=scale, blanket="," not in units, remarked=()
            )
    return labels


def _meant(flag: Label) -> tuple[str, ...]:
    """As a flag, "rho" is never the energy density, and "energy" is never per baryon."""
    roles = flag.roles or ()
    return roles[:2] if words.MASS in roles else roles[:1]


def _units_by_column(units: str, labels: list[Label], columns: str | None) -> list[str]:
    """Return the units of `--units`, which may leave out the columns that `--columns` skips."""
    spelled, count = _listed("--units", units, len(labels)), units.count(",") + 1
    used = [place for place, label in enumerate(labels) if label.roles]
    if columns is None or count > max(used, default=0):
        return spelled
    if count == len(used):
        return [
            spelled[used.index(place)] if place in used else "-" for place in range(len(labels))
        ]
    if any(words.unit(spelled[place])[0] for place in range(count) if place not in used):
        raise StudyError(
            f"--columns lists {used[-1] + 1} columns, and --units {count} units. Give a unit to "
            "each column, or - for none."
        )
    return spelled


def _listed(flag: str, text: str, width: int) -> list[str]:
    items = [item.strip() for item in text.split(",")]
    if len(items) > width:
        raise StudyError(
            f"{flag} lists {len(items)} columns, and the table has {width}. List each once."
        )
    return items + ["skip"] * (width - len(items))
