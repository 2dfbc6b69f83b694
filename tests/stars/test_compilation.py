"""The compiled engine's cache."""

import shutil
import sys
from pathlib import Path

import study


def test_cache__is_built_once_outside_the_install_and_again_if_damaged(processes, tmp_path):
    install = tmp_path / "install"
    shutil.copytree(
        Path(study.__file__).parent, install / "study", ignore=lambda *_: ["__pycache__"]
    )
    before = set(install.rglob("*"))
    (tmp_path / "file").touch()
    (tmp_path / "tmp").mkdir()
    env = {
        "PYTHONPATH": str(install),
        "PYTHONDONTWRITEBYTECODE": "1",
        # Nothing can be made under a file, even by root: as if home were read-only.
        "XDG_CACHE_HOME": str(tmp_path / "file"),
        "NUMBA_CACHE_DIR": "",
        "TMPDIR": str(tmp_path / "tmp"),
    }
    code = "from study.stars import _compiled as c; print(len(c._lanes._drive.stats.cache_misses))"
    started = [processes.start(sys.executable, "-c", code, env=env) for _ in range(3)]
    assert [process.wait(120) for process in started] == [0, 0, 0]
    assert sorted(process.log().strip() for process in started) == ["0", "0", "1"]
    assert set(install.rglob("*")) == before

    indexes = list((tmp_path / "tmp").rglob("*fingerprints*.nbi"))
    assert indexes
    for index in indexes:  # as a crash or a full disk leaves them
        index.write_bytes(b"")
    code = code.replace("_lanes._drive", "_sharing.fingerprints")
    again = processes.start(sys.executable, "-c", code, env=env)
    assert (again.wait(120), again.log().strip()) == (0, "1")
