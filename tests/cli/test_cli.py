"""The commands, as a user types them."""

import csv
import json
import re
import shlex
import sys

import pytest
from support.tables import FORMATS, compose, matter

import study
from study.cli._parser import parser

SHAPE = {"max_mass", "radius", "moment_of_inertia", "tidal_deformability"}


def test_solve__prints_json_with_null_for_a_mass_not_reached(cli):
    status, out, err = cli("solve", "bgn1h1", "--json")
    found = json.loads(out)
    assert status == 0
    assert found.keys() >= SHAPE
    assert [r is None for r in found["radius"].values()] == [False, False, False, True]
    assert list(found["radius"]) == ["1.338", "1.4", "1.6", "1.8"]
    assert "Read bgn1h1" in err


def test_solve__writes_the_sequence_and_its_plot(cli, tmp_path):
    (tmp_path / "$my_$.csv").write_text(FORMATS["csv, nuclear"](matter()))
    _, out, err = cli("solve", "$my_$.csv", "--sequence", "stars.csv", "--plot", "stars.png")
    assert "column 1 = ε [MeV/fm3], column 2 = n [fm-3], column 3 = P [MeV/fm3]" in err
    rows = list(csv.DictReader((tmp_path / "stars.csv").read_text().splitlines()))
    assert f"M_max = {max(float(row['mass [Msun]']) for row in rows):.3f}" in out
    assert {row["stable"] for row in rows} == {"True", "False"}
    assert (tmp_path / "stars.png").read_bytes().startswith(b"\x89PNG")


def test_compare__exports_the_parametrization_that_it_reports(cli, tmp_path):
    arguments = "compare AP4 --segments 5 --json --export five.dat --plot five.pdf"
    found = json.loads(cli(*arguments.split()).out)
    wanted = found["full"]["max_mass"] + found["segments"]["5"]["max_mass"]
    assert study.solve(tmp_path / "five.dat")["max_mass"] == pytest.approx(wanted, abs=3e-4)
    assert (tmp_path / "five.pdf").read_bytes().startswith(b"%PDF")
    assert re.search(r"all of them +3", cli("compare", "AP4").out)


def test_summary__has_the_promised_keys(cli, small_store):
    found = json.loads(cli("summary", small_store, "--json", "--quantile", "0.5").out)
    assert (found["total"], found["quantile"], list(found["segments"])) == (512, 0.5, ["3", "5"])
    assert found["segments"]["3"].keys() >= SHAPE
    assert f"{found['kept']} of 512 EoS kept" in cli("summary", small_store).out


def test_run__takes_a_folder_as_a_population(cli, threads, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "README.md").write_text("Three models.")
    (tmp_path / "mine" / "a.dat").write_text(FORMATS["lal"](matter()))
    (tmp_path / "mine" / "short.dat").write_text(FORMATS["rns"](matter().take(slice(100))))
    compose(matter((2.8, 2.8, 2.5)), tmp_path / "mine" / "b")
    status, out, _ = cli("run", "mine", "--scheduler", threads.scheduler.address)
    assert status == 0
    assert "2 of 3 EoS kept" in out
    assert re.search(r"short.dat +ends at", out)
    assert len(cli("plot", "mine.zarr", "--out", "figures").out.splitlines()) == 6


def test_plot__writes_each_figure_twice(cli, small_store, tmp_path):
    assert cli("plot", small_store, "--out", "f", "--against", small_store).status == 0
    names = [
        "against",
        "error-by-segments",
        "mass-radius",
        "polytropes",
        "pressure-density",
        "residuals",
    ]
    for kind in ("png", "pdf"):
        assert sorted(path.stem for path in tmp_path.glob(f"f/*.{kind}")) == names


def test_list__shows_tables_studies_and_families(cli):
    out = cli("list").out
    for name in ("BGN1H1", "Douchin 2001", "transitions", "sound_speed"):
        assert name in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run --segments 0", "from 1 to 48"),
        ("run --segments 5-3", "smaller number first"),
        ("run mock", "Did you mean 'mocks'"),
        ("run --out mine.txt", "not an eos-study store"),
        ("run --out . --overwrite", "not an eos-study store"),
        ("run --workers 0", "workers is 0"),
        ("run --rtol 1", "from 1e-10 to 0.001"),
        ("run --engine fortran", "compiled, scipy"),
        ("run --kubernetes none.yaml", "cannot read none.yaml"),
        ("run --kubernetes mine.txt", "one DaskCluster"),
        ("run --scheduler a --workers 2", "Leave one out"),
        ("run --frobnicate", "--help"),
        ("solve SLyy", "Did you mean 'SLY"),
        ("solve gone.dat", "no such file"),
        ("solve mine.txt", "no table"),
        ("solve SLy --masses heavy", "like 1.2,1.4"),
        ("solve mine.txt --sequence mine.txt", "is the input"),
        ("compare SLy --plot a.bmp", ".png"),
        ("summary nothing.zarr", "no store"),
        ("optimize --family spectral", "no densities to place"),
        ("reproduce --out mine.txt", "cannot write"),
    ],
)
def test_bad_input__gets_one_line_and_changes_nothing(cli, tmp_path, arguments, message):
    (tmp_path / "mine.txt").write_text("mine")
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("mine.txt", "mine")]


@pytest.mark.parametrize(
    "command", ["run", "summary", "plot", "reproduce", "solve", "compare", "optimize", "list"]
)
def test_help__has_examples_that_parse(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    examples = re.findall(r"^  eos-study (.*)", capsys.readouterr().out, re.MULTILINE)
    assert {parser().parse_args(shlex.split(line)).command for line in examples} == {command}


def test_solve__takes_parameters_and_writes_a_profile(cli, tmp_path):
    flags = "--family", "read", "--parameters", "34.384,3.005,2.988,2.851"
    found = json.loads(cli("solve", *flags, "--profile", "star.csv", "--json").out)
    assert found["parameters"]["log10_p1"] == 34.384
    last = (tmp_path / "star.csv").read_text().splitlines()[-1].split(",")
    assert any(abs(float(value) - found["radius"]["1.4"]) < 0.003 for value in last)


def test_console__in_a_windows_code_page_gets_words(processes):
    process = processes.start(
        sys.executable, "-m", "study", "compare", "SLy", env={"PYTHONIOENCODING": "ascii"}
    )
    assert process.wait(120) == 0
    assert "dM_max" in process.log() and "Msun" in process.log()
    assert not re.search(r"\?|\\u", process.log())
