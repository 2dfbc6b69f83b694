"""The pipeline on a work that has no physics in it."""

import time
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import xarray as xr
import zarr

from study import StudyError
from study.pipeline import _run
from study.pipeline._dataset import opened
from study.pipeline._work import Index, Recheck, Step, Variable, Work, described
from study.pipeline.cluster._connect import Connection, Where
from study.pipeline.cluster._session import Session, lazy_session
from study.pipeline.store._chunks import COMPRESSOR, Layout
from study.pipeline.store._difference import first_difference
from study.pipeline.store._location import Location
from study.pipeline.store._store import Store


def squares(rows=50, wrong_from=np.inf, **fields):
    def square(numbers):
        return {"square": numbers**2.0 + (numbers >= wrong_from)}

    step = Step("square", square, {"square": Variable(("n",), "<f8", described("n²"))})
    indexes = {"n": Index(np.arange(rows), described("n"))}
    return replace(Work("squares", "rows", 2, {}, {}, indexes, 8, np.arange, (step,)), **fields)


RECHECK = Recheck(lambda old, new: np.array_equal(old["square"], new["square"]), "it has changed")


@pytest.fixture
def session(threads):
    return Session(Connection(threads))


@pytest.fixture
def out(session, tmp_path):
    _run.execute(session, squares(), Location(tmp_path / "s.zarr"))
    return tmp_path / "s.zarr"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_map__keeps_the_order_and_few_tasks_in_flight(session, threads, capsys):
    def slow_at_first(pair):
        time.sleep(0.3 if pair[0] == 0 else 0)
        return pair

    items, found, most = [(n, [n]) for n in range(60)], [], 0
    for result in session.map(slow_at_first, items, "pairs", "numbers", [2] * 60):
        found.append(result)
        most = max(most, sum("pairs" in str(key) for key in list(threads.futures)))
    assert found == items
    assert 2 <= most <= 16
    assert "120/120 numbers" in capsys.readouterr().err


def test_map__raises_the_error_of_a_task_plainly(session):
    def refuse(number):
        if number == 3:
            raise StudyError("three is refused.")

    with pytest.raises(StudyError, match=r"^three is refused\.$"):
        list(session.map(refuse, range(9), "numbers", "numbers"))


def test_lazy_session__connects_at_the_first_call_only(threads):
    with pytest.raises(StudyError, match="workers"), lazy_session(Where(workers=0)):
        pass
    before = len(threads.cluster.scheduler.clients)
    with lazy_session(Where(scheduler=threads.scheduler.address)) as start:
        assert len(threads.cluster.scheduler.clients) <= before
        assert start() is start()
        client = start().client
    assert client.status == "closed"


def test_store__of_an_earlier_format_is_refused_before_its_identity(out):
    work = squares(format_version=3, identity={"new": 1}, outdated="its squares were round.")
    with pytest.raises(StudyError, match=r"earlier release: its squares were round\. It still"):
        _run.check(work, Location(out), overwrite=False)
    assert opened(Location(out)).sizes["n"] == 50


@pytest.mark.parametrize("lost", [None, "checksums/crc32/0.0", "square/.zarray"])
def test_recheck__refuses_a_function_that_has_changed(session, out, lost):
    whole = contents(out)
    if lost:
        (out / lost).unlink()
    with pytest.raises(StudyError, match=r"different study: it has changed\. Choose another"):
        _run.execute(session, squares(wrong_from=49, recheck=RECHECK), Location(out))
    assert contents(out).items() <= whole.items()
    _run.execute(session, squares(recheck=RECHECK), Location(out))
    assert contents(out) == whole


def test_recheck__lets_a_store_grow(session, out):
    _run.execute(session, squares(70, recheck=RECHECK), Location(out))
    np.testing.assert_array_equal(opened(Location(out))["square"], np.arange(70) ** 2)


def test_kept_file__is_passed_over_by_readers_and_cleared(out):
    store = Store.existing(Location(out))
    store.keep("1", b"state")
    assert store.kept("1") == b"state"
    with warnings.catch_warnings(action="error"):
        for read in (xr.open_zarr, partial(xr.open_zarr, consolidated=False)):
            assert set(read(out).data_vars) == {"square", "computed"}
        assert len(zarr.open_group(out, use_consolidated=False).members(max_depth=None)) == 5
    for remove in (partial(store.discard, "1"), store.clear):
        store.keep("1", b"state")
        remove()
        assert store.kept("1") is None


OWN = {"name": "mine", "parameters": {"slope": [2, 5]}, "checksum": "0a"}
SEEN = [["J0030", {"sigma": 0.1}], ["GW170817", "f" * 64]]


@pytest.mark.parametrize(
    ("there", "here", "expected"),
    [
        (None, 3, "key is not set there and 3 here"),
        ([3, 5], [3, 4], "key is [3, 5] there and [3, 4] here"),
        ([0.5] * 99, [0.5] * 98, "the number of key is 99 there and 98 here"),
        ([0.5] * 99, [0.5] * 98 + [2], "key (entry 99) is 0.5 there and 2 here"),
        ("polytrope", OWN, "key is polytrope there and mine here"),
        (OWN, OWN | {"checksum": "0b"}, "key.checksum has changed"),
        (
            OWN,
            OWN | {"parameters": {"slope": [2, 6]}},
            "key.parameters.slope is [2, 5] there and [2, 6] here",
        ),
        (None, {"events": 3}, "key is set here and not there"),
        (SEEN, SEEN[:1], "GW170817 is among the key there and not here"),
        (SEEN, SEEN[::-1], "the key are listed in another order"),
        (SEEN, [SEEN[0], ["GW170817", "e" * 64]], "among the key, GW170817 has changed"),
        (
            SEEN,
            [["J0030", {"sigma": 0.2}], SEEN[1]],
            "among the key, J0030.sigma is 0.1 there and 0.2 here",
        ),
        ("x" * 999, "y" * 999, "key has changed"),
    ],
)
def test_first_difference__is_one_short_sentence(there, here, expected):
    stored, given = {"same": 1, "key": there, "later": 1}, {"same": 1, "key": here, "later": 2}
    assert first_difference(stored, given) == expected
    assert first_difference(given, given) is None


@pytest.mark.parametrize("dtype", ["<f8", "<f4", "<i2", "?", "<U3"])
def test_chunks__are_the_files_that_zarr_writes(dtype):
    values, files = (np.arange(30).reshape(5, 2, 3) % 7).astype(dtype)[:, ::-1], {}
    array = zarr.create_array(
        files,
        name="x",
        shape=values.shape,
        chunks=(2, 2, 3),
        dtype=dtype,
        fill_value=np.nan if "f" in dtype else None,
        compressors=COMPRESSOR,
        zarr_format=2,
    )
    array[:] = values
    layout = Layout.parse("x", files["x/.zarray"].to_bytes())
    for index in range(3):
        rows, data = values[2 * index : 2 * index + 2], files[layout.file(index)].to_bytes()
        assert layout.encode(rows) == data
        np.testing.assert_array_equal(layout.decode(index, data), rows, strict=True)
