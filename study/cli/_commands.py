"""Each command: its arguments to the Python twin, and the result to standard output."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import study
from study import _checks
from study._errors import StudyError, warn
from study._output import check_output, writing
from study._progress import printable, say
from study.cli._parser import MODEL_KEYS, READER_KEYS, SOLVER_KEYS
from study.commands import _text
from study.commands._keys import plain_keys

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")
_CLUSTER = ("workers", "scheduler", "kubernetes", "verbose")
_PICTURES = (".png", ".pdf", ".svg")


def _given(arguments: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return those of the named flags that were given."""
    values = {name: getattr(arguments, name, None) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def _print(arguments: Namespace, result: T, as_text: Callable[[T], str]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False) if arguments.json else as_text(result))


def _check_outputs(arguments: Namespace, *outputs: str | None) -> None:
    """Refuse outputs that would replace an input, or one another."""
    inputs = list(_given(arguments, ["eos", "crust", "low_density"]).values())
    if named := getattr(arguments, "study", None):
        from study.commands._inputs import inputs_of

        inputs += inputs_of("run", named, {})
    check_output(arguments.plot, inputs, _PICTURES)
    for output in outputs:
        check_output(output, inputs)
    paths = [Path(path).resolve() for path in (arguments.plot, *outputs) if path]
    if len(set(paths)) < len(paths):
        raise StudyError("two outputs have the same path. Give each its own.")


def _read(arguments: Namespace) -> "study.Eos":
    eos = study.Eos.load(arguments.eos, **_given(arguments, READER_KEYS))
    say(f"Read {printable(eos.name)}: {printable(eos.reading)}.")
    return eos


def _print_summary(arguments: Namespace, stores: Any, result: Any) -> None:
    from study.commands._open import as_text

    if arguments.json:  # the text has the warnings in it
        results = result if isinstance(result, list) else [result]
        warn(note for one in results for note in one.get("warnings", ()))
    _print(arguments, result, lambda result: as_text(stores, result))


def _refuse_lone_draws(arguments: Namespace) -> None:
    if arguments.draws is not None and not arguments.export:
        raise StudyError("--draws says how many draws --export writes. Give --export too.")


def _carry_out(arguments: Namespace, source: Any, name: str) -> str:
    """Run a study of the command's kind, print its summary, and return its store."""
    from study.commands._run import Where, summarised

    out = f"{Path(name).resolve().stem.lower()}.zarr" if arguments.out is None else arguments.out
    result = summarised(
        arguments.command,
        source,
        out,
        _given(arguments, plain_keys(arguments.command)),
        Where(**_given(arguments, _CLUSTER)),
        arguments.overwrite,
        getattr(arguments, "chunk_size", None),
        interval=getattr(arguments, "interval", None),
    )
    _print_summary(arguments, out, result)
    return out


def run_command(arguments: Namespace) -> None:
    names = arguments.study or ["mocks"]
    name = names[0] if len(names) == 1 and not arguments.files else "files"
    _carry_out(arguments, names[0] if len(names) == 1 else names, name)


def infer_command(arguments: Namespace) -> None:
    _refuse_lone_draws(arguments)
    _checks.interval_share(arguments.interval)
    if arguments.export:
        from study.commands._export import check_export
        from study.commands._inputs import inputs_of

        inputs = inputs_of("infer", arguments.file, _given(arguments, plain_keys("infer")))
        check_export(arguments.export, arguments.draws, inputs)
    out = _carry_out(arguments, arguments.file, arguments.file or "posterior")
    if arguments.export:
        study.export(out, arguments.export, arguments.draws)


def inject_command(arguments: Namespace) -> None:
    _carry_out(arguments, arguments.file, arguments.file or "injection")


def summary_command(arguments: Namespace) -> None:
    _refuse_lone_draws(arguments)
    stores = arguments.store if arguments.store[1:] else arguments.store[0]
    if arguments.export and arguments.store[1:]:
        raise StudyError("--export writes one posterior. Give one store.")
    result = study.summary(stores, arguments.quantile, arguments.interval)
    if arguments.export:
        study.export(stores, arguments.export, arguments.draws)
    _print_summary(arguments, stores, result)


def plot_command(arguments: Namespace) -> None:
    for path in study.plot(arguments.store, arguments.out, against=arguments.against):
        print(path)


def reproduce_command(arguments: Namespace) -> None:
    print(study.reproduce(arguments.out, **_given(arguments, ["sample", *_CLUSTER])))


def _member(arguments: Namespace) -> "study.Eos":
    """Return the EoS that `--family` and `--parameters` give."""
    if arguments.eos is not None or arguments.parameters is None or _given(arguments, READER_KEYS):
        raise StudyError(
            "give either an EoS to read, or --parameters with the flags of a family. See "
            "`eos-study solve --help`."
        )
    placing = _given(arguments, ["low_density", "densities", "top"])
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
    from study.commands._solve import ended

    _check_outputs(arguments, arguments.sequence, arguments.profile)
    of_family = _given(arguments, ["family", "parameters", "low_density", "densities", "top"])
    eos = _member(arguments) if arguments.eos is None or of_family else _read(arguments)
    result = study.solve(eos, **_given(arguments, SOLVER_KEYS))
    eos = ended(eos, **_given(arguments, ["causality", "max_sound_speed"]))
    if arguments.sequence:
        _write_csv(
            arguments.sequence, {None: study.sequence(eos, **_given(arguments, ["engine", "rtol"]))}
        )
    if arguments.profile:
        masses = arguments.masses or [1.4]
        _write_csv(arguments.profile, {mass: study.profile(eos, mass) for mass in masses})
    if arguments.plot:
        _save(arguments.plot, study.figures(eos)["mass-radius"])
    _print(arguments, result, _text.solved)


def compare_command(arguments: Namespace) -> None:
    _check_outputs(arguments, arguments.export)
    eos = _read(arguments)
    settings = _given(arguments, MODEL_KEYS + SOLVER_KEYS) | {"study": arguments.study}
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
    _print(arguments, result, lambda result: _text.compared(result, shown))


def _save(path: str, figure: Any) -> None:
    from study.plots._style import save

    save(figure, Path(path))


def optimize_command(arguments: Namespace) -> None:
    flags = ["segments", "family", "seed", "sample", "generations", "no_worse_on", "out", *_CLUSTER]
    _print(arguments, study.optimize(*arguments.study, **_given(arguments, flags)), _text.optimized)


def list_command(arguments: Namespace) -> None:
    _print(arguments, study.catalogue(), _text.listed)
