"""A file of several tables is refused with a list of them, until one is chosen."""

import zipfile

import numpy as np
import pytest
from support.tables import C2, MEV, SLY, compose, matter, text

import study
from study.eos.readers import _files
from study.eos.readers._source import read_table

MODELS = {"soft": matter((2.6, 2.6, 2.4)), "stiff": matter((3.3, 2.9, 2.2)), "SLy": SLY}
SAME_GRID = {name: MODELS[name] for name in ("soft", "stiff")}
STARS = {"M": np.linspace(0.5, 2, 400), "R": np.linspace(12.5, 10, 400)}


def nuclear(m):
    return {"n": m.n, "e": m.e * C2 / MEV, "p": m.p / MEV}


def as_text(columns, title=""):
    return text(*columns.values(), above=f"{title}# {' '.join(columns)}\n")


def hdf5(path, arrays):
    with pytest.importorskip("h5py").File(path, "w") as file:
        file.update(arrays)


def npz(path, arrays):
    with path.open("wb") as stream:
        np.savez(stream, **arrays)


def archive(path, files):
    with zipfile.ZipFile(path, "w") as packed:
        for name, content in files.items():
            packed.writestr(name, content)


def sheets(path, tables):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, columns in tables.items():
        sheet = book.create_sheet(name)
        for row in [list(columns), *zip(*columns.values(), strict=True)]:
            sheet.append(row)
    book.save(path)


def fields(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def flat(tables, form):
    return {form.format(name, key): v for name, one in tables.items() for key, v in one.items()}


def long_form(tables):
    rows = (text(*one.values(), between=",").splitlines() for one in tables.values())
    lines = (f"{name},{row}\n" for name, some in zip(tables, rows, strict=True) for row in some)
    return "model,n,e,p\n" + "".join(lines)


WRITERS = {
    "groups": lambda path, t: hdf5(path, flat(t, "eos/{}/{}")),
    "a group to a quantity": lambda path, t: hdf5(path, flat(t, "{1}/{0}")),
    "fields": lambda path, t: hdf5(path, {k: fields(v) for k, v in t.items()}),
    "arrays": lambda path, t: npz(path, {k: np.array(list(v.values())) for k, v in t.items()}),
    "tagged arrays": lambda path, t: npz(path, flat(t, "{}_{}")),
    "sheets": sheets,
    "members": lambda path, t: archive(path, {f"all/{k}.dat": as_text(v) for k, v in t.items()}),
    "blocks": lambda path, t: path.write_text("\n".join(as_text(t[k], f"# {k}\n") for k in t)),
    "long form": lambda path, t: path.write_text(long_form(t)),
    "side by side": lambda path, t: path.write_text(as_text(flat(t, "{1}_{0}"))),
}


def assert_is(table, m):
    wanted = m.eos()._batch.crust
    np.testing.assert_allclose(table.segments.pressure, wanted.pressure, rtol=1e-6)
    np.testing.assert_allclose(table.segments.energy_density, wanted.energy_density, rtol=1e-6)


@pytest.mark.parametrize("kind", WRITERS)
def test_read_table__lists_several_and_reads_the_chosen(tmp_path, kind):
    path, models = tmp_path / "all", SAME_GRID if kind == "side by side" else MODELS
    WRITERS[kind](path, {name: nuclear(m) for name, m in models.items()})
    with pytest.raises(study.StudyError, match=r"soft.*stiff.*--table"):
        read_table(path)
    for name, m in models.items():
        table = read_table(path, table=name.lower())
        assert_is(table, m)
        assert name in table.reading
    numbered = {read_table(path, table=str(n + 1)).reading for n in range(len(models))}
    assert len(numbered) == len(models)
    with pytest.raises(study.StudyError, match="not one of its tables"):
        read_table(path, table="9")


@pytest.mark.parametrize("kind", ["groups", "fields", "arrays", "sheets", "members", "blocks"])
def test_read_table__takes_matter_from_beside_its_stars_and_says_so(tmp_path, kind):
    WRITERS[kind](tmp_path / "both", {"stars": STARS, "matter": nuclear(SLY)})
    table = read_table(tmp_path / "both")
    assert_is(table, SLY)
    assert "stars" in table.notes[0]


@pytest.mark.parametrize("between", ["", "\n\n"])
@pytest.mark.parametrize("order", [1, -1])
def test_read_table__nameless_blocks_have_numbers(tmp_path, between, order):
    blocks = (text(m.e[::order], m.p[::order]) for m in MODELS.values())
    (tmp_path / "all").write_text(between.join(blocks))
    with pytest.raises(study.StudyError, match="3 tables: 1, 2, 3"):
        read_table(tmp_path / "all")
    assert_is(read_table(tmp_path / "all", table="2"), MODELS["stiff"])


@pytest.mark.parametrize("header", ["", "n e p n e p\n"])
def test_read_table__nameless_columns_of_two_eos_are_not_guessed(tmp_path, header):
    other = SLY._replace(p=SLY.p * np.where(SLY.e > 2e14, 1.3, 1.05))
    columns = [*nuclear(SLY).values(), *nuclear(other).values()]
    (tmp_path / "two").write_text(text(*columns, above=header))
    with pytest.raises(study.StudyError, match="can be read as"):
        read_table(tmp_path / "two")


def test_read_table__a_crust_and_a_core_under_titles_are_one_table(tmp_path):
    crust, core = nuclear(SLY.take(slice(60))), nuclear(SLY.take(slice(60, None)))
    (tmp_path / "one").write_text(as_text(crust, "# crust\n") + "\n" + as_text(core, "# core\n"))
    assert_is(read_table(tmp_path / "one"), SLY)


def test_read_table__a_damaged_member_still_counts(tmp_path):
    good = as_text(nuclear(SLY))
    archive(tmp_path / "two", {"a": good, "b": good + "1.5e3 2.0\n", "README": "Two tables."})
    with pytest.raises(study.StudyError, match="2 tables"):
        read_table(tmp_path / "two")
    with pytest.raises(study.StudyError, match="in 'b', line 101"):
        read_table(tmp_path / "two", table="b")


def test_read_table__an_archive_of_compose_tables(tmp_path):
    folders = [compose(m, tmp_path / name) for name, m in MODELS.items()]
    files = {f"{f.name}/{p.name}": p.read_text() for f in folders for p in f.iterdir()}
    archive(tmp_path / "all.zip", files)
    with pytest.raises(study.StudyError, match="3 tables"):
        read_table(tmp_path / "all.zip")
    assert_is(read_table(tmp_path / "all.zip", table="stiff"), MODELS["stiff"])


def test_grid__tells_a_prior_from_a_posterior(tmp_path):
    halved = {key: values / 2 for key, values in STARS.items()}
    (tmp_path / "two").write_text(as_text(halved, "# prior\n") + as_text(STARS, "# posterior\n"))
    with pytest.raises(study.StudyError, match="1 'prior', 2 'posterior'"):
        _files.grid(tmp_path / "two", 10)
    assert _files.grid(tmp_path / "two", 10, "posterior").values[0] == pytest.approx([0.5, 12.5])
