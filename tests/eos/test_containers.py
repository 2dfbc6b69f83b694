"""Tables that are compressed, or binary, or in a spreadsheet."""

import bz2
import gzip
import lzma
import pickle
from pathlib import Path

import numpy as np
import pytest
from support.tables import C2, MEV, POLYTROPE, SLY, stars, text

import study

COLUMNS = {"n": SLY.n, "p": SLY.p / MEV, "e": SLY.e * C2 / MEV}


def assert_sly(path):
    assert stars(study.Eos.load(path)) == pytest.approx((2.0487, 11.727), abs=0.003)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_load__compressed(tmp_path, module):
    path, packed = tmp_path / "table", module.compress(text(*SLY).encode())
    path.write_bytes(packed)
    assert_sly(path)
    path.write_bytes(packed[:-40])
    with pytest.raises(study.StudyError, match="cannot be unpacked"):
        study.Eos.load(path)


def test_load__the_size_limit_holds_after_unpacking(tmp_path):
    (tmp_path / "large.gz").write_bytes(gzip.compress(b" " * (65 << 20), 1))
    np.savez_compressed(tmp_path / "large.npz", p=np.zeros(2**23), e=np.zeros(2**23))
    for name in ("large.gz", "large.npz"):
        with pytest.raises(study.StudyError, match="the limit is 64 MiB"):
            study.Eos.load(tmp_path / name)


def test_load__numpy(tmp_path):
    np.savez(tmp_path / "named.npz", **COLUMNS, about=np.array({"a": 1}))
    np.save(tmp_path / "rows.npy", np.array(SLY))
    np.save(tmp_path / "fields.npy", np.rec.fromarrays(list(COLUMNS.values()), names=list(COLUMNS)))
    for name in ("named.npz", "rows.npy", "fields.npy"):
        assert_sly(tmp_path / name)


def test_load__nothing_is_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "objects.npy", np.array(COLUMNS))
    loaded = []
    monkeypatch.setattr(pickle, "load", lambda *given, **_: loaded.append(given))
    with pytest.raises(study.StudyError, match="Pickled objects are never loaded"):
        study.Eos.load(tmp_path / "objects.npy")
    assert not loaded


def test_load__spreadsheet(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("EoS")
    for row in [
        ["My model"],
        [],
        [None, *COLUMNS],
        *([None, *r] for r in zip(*COLUMNS.values(), strict=True)),
    ]:
        sheet.append(row)
    book.save(tmp_path / "table.xlsx")
    assert_sly(tmp_path / "table.xlsx")


def test_load__hdf5_as_pycompose_writes_it(tmp_path):
    h5py, (n, p, e) = pytest.importorskip("h5py"), COLUMNS.values()
    for temperatures in (1, 3):
        with h5py.File(tmp_path / f"{temperatures}.h5", "w") as file:
            file.update(nb=n, t=np.full(temperatures, 0.1), yq=[0.0], mn=939.565, mp=938.272)
            for name, values in {"Q1": p / n, "Q7": e / n / 939.565 - 1}.items():
                file[name] = np.repeat(values[:, None, None], temperatures, axis=2)
    assert_sly(tmp_path / "1.h5")
    with pytest.raises(study.StudyError, match="hot matter"):
        study.Eos.load(tmp_path / "3.h5")


def test_load__hdf5_that_reprimand_writes(tmp_path):
    peer = pytest.importorskip("pyreprimand")
    units = peer.units.geom_solar()
    formula = peer.make_eos_barotr_poly(1, 0.01, 0.006, units)
    kinds = [
        formula,
        peer.make_eos_barotr_pwpoly(0.01, [0, 0.002], [2, 2], 0.006, units),
        peer.make_eos_barotr_spline(formula, peer.range(1e-8, 0.005), 1.0, 200),
    ]
    for number, eos in enumerate(kinds):
        peer.save_eos_barotr(path := str(tmp_path / f"{number}.eos.h5"), eos)
        assert stars(study.Eos.load(path)) == pytest.approx(POLYTROPE, abs=0.005)


def test_load__all_of_lalsuites_tables():
    folder = Path(pytest.importorskip("lal").__file__).parent.parent / "_lalsuite" / "data"
    found = {p.name: study.Eos.load(p) for p in folder.glob("LALSimNeutronStarEOS_*")}
    assert sum("column 4 = P [dyn/cm2]" in eos.reading for eos in found.values()) >= 81
    dd2 = next(eos for name, eos in found.items() if "GPPVA_DD2_BSK24" in name)
    assert stars(dd2) == pytest.approx((2.418, 13.197), abs=0.003)
