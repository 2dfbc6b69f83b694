"""The commands and their flags. Nothing heavy is imported here, so that `--help` is quick."""

import argparse
import re
from typing import Any, NoReturn

from study import StudyError, __version__


def _numbers(text: str) -> list[float]:
    try:
        return [float(mass) for mass in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no list like 1.2,1.4,2.0") from None


def _parameters(text: str) -> list[float] | dict[str, float]:
    if "=" not in text:
        return _numbers(text)
    pairs = [item.partition("=") for item in text.split(",")]
    return {name.strip(): _numbers(value)[0] for name, _, value in pairs}


_STUDY = "a name from `eos-study list`, a TOML file, or tables and folders of them"
_EOS = "a catalogue name, in any letter case, or a path"
_FLAGS: dict[str, dict[str, Any]] = {
    "--segments": {"metavar": "N", "help": "numbers of segments, like 5, 3-12 or 3,5,8"},
    "--family": {"help": "the parametrization, from `eos-study list` (default: polytrope)"},
    "--start": {
        "type": float,
        "metavar": "X",
        "help": "the first fiducial density, in ρ_sat (default: 1)",
    },
    "--end": {
        "type": float,
        "metavar": "X",
        "help": "the last fiducial density, in ρ_sat (default: 7.4)",
    },
    "--masses": {
        "type": _numbers,
        "metavar": "M,M",
        "help": "in solar masses (default: 1.338,1.4,1.6,1.8)",
    },
    "--sample": {"type": int, "metavar": "N", "help": "draw N EoS at random"},
    "--seed": {"type": int, "metavar": "S", "help": "for all that is random (default: 0)"},
    "--engine": {"metavar": "compiled|scipy", "help": "the solver (default: compiled)"},
    "--rtol": {
        "type": float,
        "metavar": "X",
        "help": "tolerance on M and R, 1e-10 to 1e-3 (default: 1e-5)",
    },
    "--workers": {"type": int, "metavar": "N", "help": "worker processes (default: one to a core)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "use this Dask scheduler"},
    "--kubernetes": {"metavar": "FILE", "help": "use or create the DaskCluster in this file"},
    "--crust": {
        "metavar": "EOS",
        "help": "joined to a table that has none: a name, a path or none (default: SLy)",
    },
    "--columns": {
        "metavar": "A,B",
        "help": "what each column is: pressure, energy, rho, n, mu, specific_energy or skip",
    },
    "--units": {
        "metavar": "U",
        "help": "cgs, nuclear, si or geometric; or one for each column, like fm-3,g/cm3,dyn/cm2",
    },
    "--self-bound": {
        "action": "store_true",
        "default": None,
        "help": "the matter has a bare surface at P = 0, and gets no crust",
    },
    "--out": {
        "metavar": "STORE",
        "help": "a path or an fsspec URL (default: the name of the study and .zarr)",
    },
    "--overwrite": {"action": "store_true", "help": "replace an eos-study store that is there"},
    "--chunk-size": {"type": int, "metavar": "N", "help": "EoS to a task"},
    "--export": {"metavar": "FILE", "help": "write a posterior's draws: .csv, or .nc for ArviZ"},
    "--quantile": {
        "type": float,
        "default": 0.95,
        "metavar": "Q",
        "help": "of the errors (default: 0.95)",
    },
    "--plot": {"metavar": "FILE", "help": "draw it, as .png, .pdf or .svg"},
    "--json": {"action": "store_true", "help": "print JSON"},
}
_SOLVER, _CLUSTER, _READER = (
    "--engine --rtol",
    "--workers --scheduler --kubernetes",
    "--crust --columns --units --self-bound",
)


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
        **_examples("run", "compare SLy", "infer", "inject", "reproduce --out paper"),
    )
    top.add_argument("--version", action="version", version=f"eos-study {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, about: str, flags: str, *examples: str) -> Any:
        sub = commands.add_parser(
            name, help=about, description=f"{about[0].upper()}{about[1:]}.", **_examples(*examples)
        )
        for flag in flags.split():
            sub.add_argument(flag, **_FLAGS[flag])
        return sub.add_argument

    add = command(
        "run",
        "run a study into a Zarr store, or resume it, and print its quantiles",
        f"--segments --family --start --end --masses --sample --seed {_SOLVER} {_CLUSTER} "
        f"{_READER} --out --overwrite --chunk-size --json",
        "run",
        "run transitions --sample 20000 --seed 1 --segments 5",
        "run my-study.toml --scheduler tcp://host:8786 --out s3://bucket/mine.zarr",
    )
    add("study", nargs="*", metavar="STUDY", help=f"{_STUDY} (default: mocks)")

    add = command(
        "infer",
        "infer the EoS from observations, and print its intervals",
        f"--family --seed {_CLUSTER} --out --overwrite --export --json",
        "infer",
        "infer nicer-gw --export draws.csv",
        "infer mine.toml --out mine.zarr --seed 1",
    )
    add("file", nargs="?", metavar="FILE", help="a TOML file, or a name from `eos-study list`")
    add("--segments", type=int, metavar="N", help="of the family (default: 5)")

    add = command(
        "inject",
        "observe and infer each EoS of a population, and print where the errors come from",
        f"--segments --family --sample --seed {_CLUSTER} --out --overwrite --chunk-size --json",
        "inject",
        "inject next-generation --segments 3-6 --sample 300",
    )
    add("file", nargs="?", metavar="FILE", help="a TOML file, or a name from `eos-study list`")

    add = command(
        "summary",
        "print a store's results",
        "--quantile --export --json",
        "summary mocks.zarr --quantile 0.99",
    )
    add("store", metavar="STORE")

    add = command(
        "plot", "draw a store's figures, as PNG and PDF", "", "plot mocks.zarr --out figures"
    )
    add("store", metavar="STORE")
    add("--out", metavar="DIR", required=True)
    add("--against", metavar="STORE", help="also draw the errors beside this store's")

    add = command(
        "reproduce",
        "run every study of the paper, and write its figures and a report",
        f"--sample {_CLUSTER}",
        "reproduce --out paper",
        "reproduce --out preview --sample 500",
    )
    add("--out", metavar="DIR", required=True)

    add = command(
        "solve",
        "print the stars of one EoS",
        f"--masses {_SOLVER} {_READER} --plot --json",
        "solve SLy",
        "solve my.csv --sequence stars.csv --plot stars.png",
        "solve my.dat --columns n,energy,pressure --units nuclear",
        "solve --family read --parameters 34.384,3.005,2.988,2.851",
        "solve SLy --masses 1.4 --profile star.csv",
    )
    add("eos", metavar="EOS", nargs="?", help=_EOS)
    add("--family", help="with --parameters, in place of EOS (default: polytrope)")
    add("--parameters", type=_parameters, metavar="X,X", help="in order, or each as name=value")
    add("--low-density", metavar="EOS", help="under the family: an EoS, or chiral (default: SLy)")
    add("--densities", type=_numbers, metavar="X,X", help="the fiducial ones, in ρ_sat")
    add(
        "--top", type=float, metavar="X", help="where the family's EoS ends, in ρ_sat (default: 16)"
    )
    add("--profile", metavar="FILE.csv", help="write the inside of a star at each of --masses")
    add("--sequence", metavar="FILE.csv", help="write the whole sequence of stars")

    add = command(
        "compare",
        "print how far one EoS's parametrizations move its stars",
        f"--segments --family --start --end --masses {_SOLVER} {_READER} --plot --json",
        "compare AP4",
        "compare my.csv --segments 5 --plot overlay.png --export five.dat",
    )
    add("eos", metavar="EOS", help=_EOS)
    add(
        "--study",
        default="mocks",
        metavar="STUDY",
        help="take the family, densities, masses and goals from here",
    )
    add("--export", metavar="FILE", help="write the parametrized EoS for LALSimulation")

    add = command(
        "optimize",
        "place the fiducial densities so as to meet the goals best",
        f"--family --seed {_CLUSTER} --json",
        "optimize --out best.toml",
        "optimize mocks --no-worse-on transitions --seed 1",
    )
    add(
        "study",
        nargs="*",
        metavar="STUDY",
        help="the studies to train on; the first gives the goals (default: mocks)",
    )
    add("--segments", type=int, metavar="N", help="densities to place (default: 5)")
    add(
        "--no-worse-on",
        action="append",
        default=[],
        metavar="STUDY",
        help="also keep its errors from growing",
    )
    add(
        "--sample",
        type=int,
        metavar="N",
        help="EoS drawn from each population to train on (default: 8192)",
    )
    add("--generations", type=int, metavar="N", help="of the search (default: 30)")
    add("--out", metavar="FILE.toml", help="write the study file")

    command("list", "list all that can be asked for by name", "--json", "list")
    return top
