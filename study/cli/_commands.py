"""Each command: its arguments to the Python twin, and the result to standard output."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import study
from study._output import check_output, writing
from study._progress import printable, say
from study.cli import _tables

_PARAMETRIZATION = "segments family start end masses engine rtol"


def _given(arguments: Namespace, names: str) -> dict[str, Any]:
    """Return those of the named flags that were given."""
    values = {name: getattr(arguments, name) for name in names.split()}
    return {name: value for name, value in values.items() if value is not None}


def _print(
    arguments: Namespace, result: dict[str, Any], as_text: Callable[[dict[str, Any]], str]
) -> None:
    print(json.dumps(result, indent=2, allow_nan=False) if arguments.json else as_text(result))


def _read(arguments: Namespace, *outputs: str | None) -> "study.Eos":
    check_output(arguments.plot, arguments.eos, (".png", ".pdf", ".svg"))
    for output in outputs:
        check_output(output, arguments.eos)
    eos = study.Eos.load(arguments.eos, **_given(arguments, "crust columns units"))
    say(f"Read {printable(eos.name)}: {eos.reading}.")
    return eos


def run_command(arguments: Namespace) -> None:
    from study.studies import _plan, _study_file

    names = arguments.study or ["mocks"]
    settings = _given(arguments, f"{_PARAMETRIZATION} sample seed crust columns units")
    plan = _plan.make(
        _study_file.load(names[0] if len(names) == 1 else names, **settings), arguments.chunk_size
    )
    out = arguments.out
    if out is None:
        out = f"{Path(names[0]).resolve().stem.lower() if len(names) == 1 else 'files'}.zarr"

    from study.pipeline._run import finished
    from study.pipeline.store._location import Location

    location, where = Location(out), (arguments.workers, arguments.scheduler, arguments.kubernetes)
    with finished(plan, location, arguments.overwrite, where) as ds:
        say(f"Stored in {location}.")
        _print(arguments, study.summary(ds), _tables.summary)


def summary_command(arguments: Namespace) -> None:
    _print(arguments, study.summary(arguments.store, arguments.quantile), _tables.summary)


def plot_command(arguments: Namespace) -> None:
    for path in study.plot(arguments.store, arguments.out, against=arguments.against):
        print(path)


def reproduce_command(arguments: Namespace) -> None:
    print(
        study.reproduce(arguments.out, **_given(arguments, "sample workers scheduler kubernetes"))
    )


def solve_command(arguments: Namespace) -> None:
    eos = _read(arguments, arguments.sequence)
    result = study.solve(eos, **_given(arguments, "masses engine rtol"))
    if arguments.sequence:
        stars = study.sequence(eos, **_given(arguments, "engine rtol"))
        headings = {name: f"{name} [{v.units}]" for name, v in stars.items() if v.units != "1"}
        with writing(arguments.sequence):
            stars.to_dataframe().rename(columns=headings).to_csv(arguments.sequence, index=False)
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
    from study.figures._style import save

    save(figure, Path(path))


def optimize_command(arguments: Namespace) -> None:
    flags = "segments family seed sample generations no_worse_on out workers scheduler kubernetes"
    _print(
        arguments, study.optimize(*arguments.study, **_given(arguments, flags)), _tables.optimized
    )


def list_command(arguments: Namespace) -> None:
    _print(arguments, study.catalogue(), _tables.listed)
