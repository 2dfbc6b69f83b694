"""Each command: its arguments to the Python twin, and the result to standard output."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import study
from study._errors import StudyError
from study._output import check_output, writing
from study._progress import printable, say, without_credentials
from study.cli import _inference_tables, _tables

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")
_READER = "crust columns units self_bound"
_RUNNING = "workers scheduler kubernetes overwrite"
_PARAMETRIZATION = "segments family start end masses engine rtol"


def _given(arguments: Namespace, names: str) -> dict[str, Any]:
    """Return those of the named flags that were given."""
    values = {name: getattr(arguments, name) for name in names.split()}
    return {name: value for name, value in values.items() if value is not None}


def _print(arguments: Namespace, result: T, as_text: Callable[[T], str]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False) if arguments.json else as_text(result))


def _read(arguments: Namespace, *outputs: str | None) -> "study.Eos":
    check_output(arguments.plot, [arguments.eos], (".png", ".pdf", ".svg"))
    for output in outputs:
        check_output(output, [arguments.eos])
    eos = study.Eos.load(arguments.eos, **_given(arguments, _READER))
    say(f"Read {printable(eos.name)}: {eos.reading}.")
    return eos


def _store(arguments: Namespace, name: str) -> str:
    return f"{Path(name).resolve().stem.lower()}.zarr" if arguments.out is None else arguments.out


def _as_text(result: Any) -> str:
    if "log_evidence" in result:
        return _inference_tables.inferred(result)
    return _inference_tables.injected(result) if "findings" in result else _tables.summary(result)


def run_command(arguments: Namespace) -> None:
    from study.commands._run import run_and_summarise

    names = arguments.study or ["mocks"]
    settings = _given(arguments, f"{_PARAMETRIZATION} sample seed {_READER} {_RUNNING} chunk_size")
    out = _store(arguments, names[0] if len(names) == 1 else "files")
    result = run_and_summarise(names[0] if len(names) == 1 else names, out, **settings)
    _print(arguments, result, _tables.summary)


def infer_command(arguments: Namespace) -> None:
    check_output(arguments.export, suffixes=(".csv", ".nc"))
    out = _store(arguments, arguments.file or "posterior")
    ds = study.infer(arguments.file, out, **_given(arguments, f"family segments seed {_RUNNING}"))
    _print_stored(arguments, ds, out)
    if arguments.export:
        study.export(ds, arguments.export)


def inject_command(arguments: Namespace) -> None:
    settings = _given(arguments, f"family segments sample seed chunk_size {_RUNNING}")
    out = _store(arguments, arguments.file or "injection")
    _print_stored(arguments, study.inject(arguments.file, out, **settings), out)


def _print_stored(arguments: Namespace, ds: Any, out: str) -> None:
    say(f"Stored in {printable(without_credentials(out))}.")
    _print(arguments, study.summary(ds), _as_text)


def summary_command(arguments: Namespace) -> None:
    if arguments.export:
        study.export(arguments.store, arguments.export)
    _print(arguments, study.summary(arguments.store, arguments.quantile), _as_text)


def plot_command(arguments: Namespace) -> None:
    for path in study.plot(arguments.store, arguments.out, against=arguments.against):
        print(path)


def reproduce_command(arguments: Namespace) -> None:
    print(
        study.reproduce(arguments.out, **_given(arguments, "sample workers scheduler kubernetes"))
    )


def _member(arguments: Namespace) -> "study.Eos":
    """Return the EoS that `--family` and `--parameters` give."""
    if arguments.eos is not None or arguments.parameters is None or _given(arguments, _READER):
        raise StudyError(
            "give either an EoS to read, or --parameters with the flags of a family. See "
            "`eos-study solve --help`."
        )
    check_output(arguments.plot, suffixes=(".png", ".pdf", ".svg"))
    check_output(arguments.sequence)
    check_output(arguments.profile)
    placing = _given(arguments, "low_density densities top")
    eos = study.Eos.from_parameters(
        arguments.family or "polytrope", arguments.parameters, **placing
    )
    say(f"Built {eos.name}: {eos.reading}.")
    return eos


def _write_csv(path: str, tables: "dict[float | None, xr.Dataset]") -> None:
    """Write tables under one another, each after the mass of its star if it has one."""
    with writing(path) as draft, open(draft, "w", newline="", encoding="utf-8") as stream:
        for place, (mass, ds) in enumerate(tables.items()):
            units = {
                name: f"{name} [{v.units}]"
                for name, v in ds.reset_coords().items()
                if v.units != "1"
            }
            frame = ds.reset_coords().to_dataframe().rename(columns=units)
            if mass is not None:
                frame.insert(0, "star [Msun]", mass)
            frame.to_csv(stream, index=False, header=not place)


def solve_command(arguments: Namespace) -> None:
    if arguments.eos is None or _given(arguments, "family parameters low_density densities top"):
        eos = _member(arguments)
    else:
        eos = _read(arguments, arguments.sequence, arguments.profile)
    result = study.solve(eos, **_given(arguments, "masses engine rtol"))
    if arguments.sequence:
        _write_csv(
            arguments.sequence, {None: study.sequence(eos, **_given(arguments, "engine rtol"))}
        )
    if arguments.profile:
        masses = arguments.masses or [1.4]
        _write_csv(arguments.profile, {mass: study.profile(eos, mass) for mass in masses})
    if arguments.plot:
        _save(arguments.plot, study.figures(eos)["mass-radius"])
    _print(arguments, result, _tables.solved)


def compare_command(arguments: Namespace) -> None:
    eos = _read(arguments, arguments.export)
    settings = _given(arguments, _PARAMETRIZATION) | {"study": arguments.study}
    result = study.compare(eos, **settings)
    shown = result["fewest_segments"] or max(map(int, result["segments"]))
    if arguments.export or arguments.plot:
        settings["segments"] = shown
        fitted = study.parametrize(eos, **settings)
        if arguments.export:
            fitted.write(arguments.export)
            say(f"Wrote the parametrization with n = {shown} to {arguments.export}.")
        if arguments.plot:
            _save(arguments.plot, study.figures(eos, against=fitted)["overlay"])
    _print(arguments, result, lambda result: _tables.compared(result, shown))


def _save(path: str, figure: Any) -> None:
    from study.plots._style import save

    save(figure, Path(path))


def optimize_command(arguments: Namespace) -> None:
    flags = "segments family seed sample generations no_worse_on out workers scheduler kubernetes"
    _print(
        arguments, study.optimize(*arguments.study, **_given(arguments, flags)), _tables.optimized
    )


def list_command(arguments: Namespace) -> None:
    _print(arguments, study.catalogue(), _tables.listed)
