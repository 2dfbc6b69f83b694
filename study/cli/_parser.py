"""The commands and their flags. Nothing heavy is imported here, so that `--help` is quick."""

import argparse
import re
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from study import StudyError, __version__
from study._keys import Key, parse_number, parse_numbers
from study.commands._keys import plain_keys


def _explained(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except StudyError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


_number, _numbers = _explained(parse_number), _explained(parse_numbers)


def _parameters(text: str) -> list[float] | dict[str, float]:
    if "=" not in text:
        return _numbers(text)
    pairs = [item.partition("=") for item in text.split(",")]
    return {name.strip(): _numbers(value)[0] for name, _, value in pairs}


_STUDY = "a name from `eos-study list`, a TOML file, or tables and folders of them"
_FILE = "a TOML file, or a name from `eos-study list`"
_EOS = "a catalogue name, in any letter case, or a path"
_FLAGS: dict[str, dict[str, Any]] = {
    "--workers": {"type": int, "metavar": "N", "help": "worker processes (default: one to a core)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "use this Dask scheduler"},
    "--kubernetes": {"metavar": "FILE", "help": "use or create the DaskCluster in this file"},
    "--verbose": {"action": "store_true", "help": "show what Dask logs"},
    "--out": {
        "metavar": "STORE",
        "help": "a path or an fsspec URL (default: the name of the study and .zarr)",
    },
    "--overwrite": {"action": "store_true", "help": "replace an eos-study store that is there"},
    "--chunk-size": {"type": _number, "metavar": "N", "help": "EoS to a task"},
    "--export": {
        "metavar": "PATH",
        "help": "write a posterior's draws: .csv, .nc for ArviZ, .h5 for lwp and RIFT, or a "
        "folder/ for nmma and PyCBC",
    },
    "--draws": {"type": _number, "metavar": "N", "help": "export so many draws of equal weight"},
    "--quantile": {"type": float, "metavar": "Q", "help": "of the errors (default: 0.95)"},
    "--interval": {"type": float, "metavar": "P", "help": "of a posterior (default: 0.9)"},
    "--plot": {"metavar": "FILE", "help": "draw it, as .png, .pdf or .svg"},
    "--json": {"action": "store_true", "help": "print JSON"},
}
_CLUSTER = "--workers --scheduler --kubernetes --verbose"
READER_KEYS = ("crust", "columns", "units", "self_bound", "table")
SOLVER_KEYS = ("masses", "engine", "rtol", "causality", "max_sound_speed")
MODEL_KEYS = ("family", "segments", "start", "end", "spacing", "densities")


def _flag_of(declared: Key) -> dict[str, Any]:
    """Return the flag of a key, from its declaration."""
    default = f" (default: {declared.shown})" if declared.shown else ""
    flag: dict[str, Any] = {"help": (declared.meaning + default).replace("%", "%%")}
    if not declared.value.metavar:
        return flag | {"action": argparse.BooleanOptionalAction}
    flag |= {"metavar": declared.value.metavar, "type": _explained(declared.value.parse or str)}
    return flag | ({"action": "extend", "nargs": "+"} if declared.value.many else {})


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -0.5,1 is no flag

    def error(self, message: str) -> NoReturn:
        raise StudyError(f"{message}. See `{self.prog} --help`.")


def _examples(*lines: str) -> dict[str, Any]:
    return {
        "epilog": "examples:\n" + "\n".join(f"  eos-study {line}" for line in lines),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "allow_abbrev": False,  # or a new flag could break a script
    }


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="eos-study",
        description="Measure how much a parametrization of the EoS distorts neutron stars.",
        **_examples(
            "run", "compare SLy", "infer --family agnostic", "inject", "reproduce --out paper"
        ),
    )
    top.add_argument("--version", action="version", version=f"eos-study {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str, flags: str, *examples: str) -> Any:
        sub = commands.add_parser(
            name, help=about, description=f"{about[0].upper()}{about[1:]}.", **_examples(*examples)
        )
        for flag in flags.split():
            sub.add_argument(flag, **_FLAGS[flag])
        return sub

    def add_keys(sub: Any, keys: dict[str, Key], names: Iterable[str] | None = None) -> None:
        group = sub.add_argument_group("keys, in place of those of the study")
        for name in names or keys:
            group.add_argument(f"--{name.replace('_', '-')}", **_flag_of(keys[name]))

    of_run, of_infer = plain_keys("run"), plain_keys("infer")
    sub = command(
        "run",
        "run a study into a Zarr store, or resume it, and print its quantiles",
        f"{_CLUSTER} --out --overwrite --chunk-size --json",
        "run",
        "run transitions --sample 20000 --seed 1 --segments 5",
        "run my-study.toml --scheduler tcp://host:8786 --out s3://bucket/mine.zarr",
    )
    sub.add_argument("study", nargs="*", metavar="STUDY", help=f"{_STUDY} (default: mocks)")
    add_keys(sub, of_run)

    sub = command(
        "infer",
        "infer the EoS from observations, and print its intervals",
        f"{_CLUSTER} --out --overwrite --interval --export --draws --json",
        "infer --family agnostic",
        "infer nicer-gw --export draws.csv",
        "infer --observations my-pulsar.csv,GW170817 --out mine.zarr",
    )
    sub.add_argument("file", nargs="?", metavar="FILE", help=_FILE)
    add_keys(sub, of_infer)

    sub = command(
        "inject",
        "observe and infer each EoS of a population, and print where the errors come from",
        f"{_CLUSTER} --out --overwrite --chunk-size --json",
        "inject --family agnostic",
        "inject next-generation --segments 3-6 --sample 300",
    )
    sub.add_argument("file", nargs="?", metavar="FILE", help=_FILE)
    add_keys(sub, plain_keys("inject"))

    sub = command(
        "summary",
        "print a store's results, or several posteriors side by side",
        "--quantile --interval --export --draws --json",
        "summary mocks.zarr --quantile 0.99",
        "summary agnostic.zarr polytrope.zarr --interval 0.68",
    )
    sub.add_argument("store", metavar="STORE", nargs="+")

    sub = command(
        "plot",
        "draw a store's figures, or several posteriors in one, as PNG and PDF",
        "",
        "plot mocks.zarr --out figures",
        "plot agnostic.zarr polytrope.zarr --out figures",
    )
    sub.add_argument("store", metavar="STORE", nargs="+")
    sub.add_argument("--out", metavar="DIR", required=True)
    sub.add_argument("--against", metavar="STORE", help="also draw the errors beside this store's")

    sub = command(
        "reproduce",
        "run every study of the paper, and write its figures and a report",
        _CLUSTER,
        "reproduce --out paper",
        "reproduce --out preview --sample 500",
    )
    sub.add_argument("--out", metavar="DIR", required=True)
    add_keys(sub, of_run, ["sample"])

    sub = command(
        "solve",
        "print the stars of one EoS",
        "--plot --json",
        "solve SLy",
        "solve my.csv --sequence stars.csv --plot stars.png",
        "solve my.dat --columns n,energy,pressure --units nuclear",
        "solve --family read --parameters 34.384,3.005,2.988,2.851",
        "solve SLy --masses 1.4 --profile star.csv",
    )
    add = sub.add_argument
    add("eos", metavar="EOS", nargs="?", help=_EOS)
    add(
        "--parameters",
        type=_parameters,
        metavar="X,X",
        help="a family's: in order, or as name=value",
    )
    add("--profile", metavar="FILE.csv", help="write the inside of a star at each of --masses")
    add("--sequence", metavar="FILE.csv", help="write the whole sequence of stars")
    keys = of_infer | of_run | {"causality": of_infer["causality"]._replace(default="none")}
    add_keys(sub, keys, [*SOLVER_KEYS, *READER_KEYS, "family", "low_density", "densities", "top"])

    sub = command(
        "compare",
        "print how far one EoS's parametrizations move its stars",
        "--plot --json",
        "compare AP4",
        "compare my.csv --segments 5 --plot overlay.png --export five.dat",
    )
    add = sub.add_argument
    add("eos", metavar="EOS", help=_EOS)
    add("--study", default="mocks", help="take the family, densities, masses and goals from here")
    add("--export", metavar="FILE", help="write the parametrized EoS for LALSimulation")
    add_keys(sub, of_run, [*MODEL_KEYS, *SOLVER_KEYS[:3], *READER_KEYS])

    sub = command(
        "optimize",
        "place the fiducial densities so as to meet the goals best",
        f"{_CLUSTER} --json",
        "optimize --out best.toml",
        "optimize mocks --no-worse-on transitions --seed 1",
    )
    add = sub.add_argument
    add(
        "study",
        nargs="*",
        metavar="STUDY",
        help="to train on; the first gives the goals (default: mocks)",
    )
    add("--segments", type=_number, metavar="N", help="densities to place (default: 5)")
    add(
        "--no-worse-on",
        action="append",
        default=[],
        metavar="STUDY",
        help="also keep its errors from growing",
    )
    add(
        "--sample",
        type=_number,
        metavar="N",
        help="EoS of each population to train on (default: 8192)",
    )
    add("--generations", type=_number, metavar="N", help="of the search (default: 30)")
    add("--out", metavar="FILE.toml", help="write the study file")
    add_keys(sub, of_run, ["family", "seed"])

    command("list", "list all that can be asked for by name", "--json", "list")
    return top
