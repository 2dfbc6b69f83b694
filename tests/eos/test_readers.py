"""Files as people have them."""

import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import reference
from support.tables import C2, FORMATS, MEV, compose, matter, text

import study
from study.stars._observables import observe

MATTER = matter()
PUBLISHED = os.environ.get("EOS_STUDY_TABLES", "")


def stars(eos):
    found = observe(eos._batch, [1.0])
    return [found.max_mass.item(), found.radius.item()]


def assert_reads(path, wanted=MATTER, **flags):
    eos = study.Eos.load(path, **flags)
    np.testing.assert_allclose(stars(eos), stars(wanted.eos()), rtol=1e-4)
    return eos


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("readers") / "table"

    def save(content, encoding="utf-8"):
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=12)
@given(st.tuples(*[st.floats(2.2, 3.3)] * 3), st.integers(30, 150), st.booleans())
def test_load__any_eos_in_any_format_gives_the_same_stars(saved, name, gammas, rows, falling):
    wanted = matter(gammas, rows)
    eos = assert_reads(
        saved(FORMATS[name](wanted.take(slice(None, None, 1 - 2 * falling)))), wanted
    )
    assert eos.table()["rest_mass_density"][-1] == pytest.approx(wanted.rho[-1], rel=0.01)


@pytest.mark.parametrize("name", ["folder", "archive.zip"])
def test_load__compose(tmp_path, name):
    assert "CompOSE" in assert_reads(compose(MATTER, tmp_path / name)).reading


def european(csv):
    return csv.replace(",", ";").replace(".", ",")


HABITS = {
    "byte-order mark": lambda csv: csv.encode("utf-8-sig"),
    "utf-16": lambda csv: csv.replace(",", "\t").encode("utf-16"),
    "utf-16, no mark": lambda csv: csv.encode("utf-16-le"),
    "windows code page": lambda csv: csv.replace("^3", "³").encode("cp1252"),
    "crlf": lambda csv: csv.replace("\n", "\r\n"),
    "cr": lambda csv: csv.replace("\n", "\r"),
    "decimal commas": european,
    "excel's separator line": lambda csv: "sep=;\n" + european(csv),
    "quoted": lambda csv: re.sub(r"[^,\n]+", r'"\g<0>"', csv),
    "title and empty rows": lambda csv: (
        "Model 3, run 12,,\n,,\n" + csv.replace("\n", "\n,,\n\n", 9)
    ),
    "comments": lambda csv: "% from 2024\n" + csv.replace("0\n", "0 # checked\n") + "# end",
    "fortran": lambda csv: re.sub(r"e([-+])", r"D\1", csv),
    "typographic minus": lambda csv: csv.replace("e-", "e−"),
    "empty last column": lambda csv: csv.replace("\n", ",\n"),
}


@pytest.mark.parametrize("habit", HABITS)
def test_load__however_it_was_saved(saved, habit):
    assert_reads(saved(HABITS[habit](FORMATS["csv, nuclear"](MATTER))))


@settings(max_examples=300)
@given(st.sampled_from(list(FORMATS)), st.integers(0, 2**32))
def test_load__damaged_text_gives_our_error_or_stars(saved, name, seed):
    random, data = np.random.default_rng(seed), FORMATS[name](matter(rows=21)).encode()
    junk = [b"", b"\n", b"-", b"nan", b"e999", b'"', b",", b" ", b"\0", b"\xff", b"0", b"#", b"inf"]
    for _ in range(random.integers(1, 5)):
        at, gone = random.integers(len(data) + 1), random.choice([0, 1, 15, 400])
        data = data[:at] + junk[random.integers(len(junk))] + data[at + gone :]
    with suppress(study.StudyError):
        found = study.solve(saved(data))
        assert found["max_mass"] or found["warnings"]


def test_load__asks_whether_rho_is_the_energy_density(saved):
    path = saved(text(MATTER.rho, MATTER.p, above="rho P\n"))
    with pytest.raises(
        study.StudyError, match="--columns rho,pressure or --columns energy,pressure"
    ):
        study.Eos.load(path)
    found = study.Eos.load(path, columns="rho,pressure")
    np.testing.assert_allclose(stars(found), stars(MATTER.eos()), rtol=1e-3)


def test_load__unusual_units_need_the_flag(saved):
    path = saved(text(MATTER.e * C2 / MEV / 1e3, MATTER.p))
    with pytest.raises(study.StudyError, match="--units"):
        study.Eos.load(path)
    assert_reads(path, units="GeV/fm3,dyn/cm2")


def test_load__holds_a_pressure_that_drops_and_names_the_line(saved):
    pressure = MATTER.p.copy()
    pressure[19] = pressure[18] * 0.7
    with pytest.warns(study.StudyWarning, match="pressure drops at line 20,"):
        assert_reads(
            saved(text(MATTER.rho, pressure, MATTER.e)),
            MATTER._replace(p=np.maximum.accumulate(pressure)),
        )


@pytest.mark.parametrize(
    ("row", "message"), [("1e14 3.6e2 1e14", "corrupt at line 61"), ("1e14 oops 1e14", "line 61")]
)
def test_load__refuses_a_corrupt_row_and_names_it(saved, row, message):
    lines = text(*MATTER).splitlines()
    lines[60] = row
    with pytest.raises(study.StudyError, match=message):
        study.Eos.load(saved("\n".join(lines)))


def test_load__warns_of_a_broken_first_law(saved):
    rho = MATTER.rho * np.where(MATTER.rho > 1e15, 1.1, 1)
    with pytest.warns(study.StudyWarning, match="breaks the first law from line"):
        study.Eos.load(saved(text(rho, MATTER.p, MATTER.e)))


def test_load__refuses_past_the_size_limit(tmp_path):
    with (tmp_path / "large.dat").open("wb") as stream:
        stream.truncate(2**30)
    with zipfile.ZipFile(tmp_path / "large.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("eos.dat", b" " * (65 << 20))
    for name in ("large.dat", "large.zip"):
        with pytest.raises(study.StudyError, match="the limit is 64 MiB"):
            study.Eos.load(tmp_path / name)


def test_load__a_long_table(saved):
    assert_reads(saved(text(*matter(rows=30_000))), matter(rows=3000))


@pytest.mark.skipif(not PUBLISHED, reason="EOS_STUDY_TABLES names no folder of published files")
@pytest.mark.parametrize("row", reference("files"), ids=lambda row: row["file"])
def test_load__published_files(row):
    path, note = Path(PUBLISHED, row["file"]), row["note"]
    if not row["max_mass"]:
        cause = {"ref": "line", "a c": "before any neutron star", "two": "--columns"}[note[:3]]
        with pytest.raises(study.StudyError, match="line 72" if "72" in note else cause):
            study.Eos.load(path)
        return
    found = study.solve(study.Eos.load(path, crust="none" if "--crust none" in note else "SLy"))
    assert found["max_mass"] == pytest.approx(float(row["max_mass"]), abs=0.003)
    radius = pytest.approx(float(row["radius_1.4"]), abs=0.02) if row["radius_1.4"] else None
    assert found["radius"]["1.4"] == radius
    for said in ("pressure drops", "no crust:", "self-bound"):
        assert (said in " ".join(found["warnings"])) == (said.rstrip(":") in note)
