"""Time the reading of large ensembles on two workers, and watch the memory.

    python benchmarks/ensembles.py [SIZE ...]

Each ensemble is read and checked whole, and a sample of 64 of its EoS is then solved.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import h5py
from commands import watch
from tabulate import tabulate

import study

DISTINCT = 500  # EoS that are solved. A larger ensemble repeats them, which reading cannot tell.


def make(folder: Path, size: int) -> dict[str, Path]:
    stars, matter = folder / f"stars-{size}", folder / f"matter-{size}.h5"
    stars.mkdir()
    few = sorted((folder / "few").iterdir())
    with h5py.File(folder / "few.h5") as source, h5py.File(matter, "w") as target:
        group = target.create_group("eos")
        for number in range(size):
            os.link(few[number % DISTINCT], stars / f"{number + 1}.dat")
            source.copy(f"eos/eos_{number % DISTINCT}", group, f"eos_{number}")
    archive = shutil.make_archive(str(stars), "zip", stars)
    return {"a folder of stars": stars, "the same as a zip": Path(archive), "HDF5, matter": matter}


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prior = study.infer(None, folder / "p.zarr", family="agnostic", observations=[])
        for path in (folder / "few.h5", folder / "few"):
            study.export(prior, path, DISTINCT)
        for size in map(int, sys.argv[1:] or ("10000", "100000")):
            for layout, path in make(folder, size).items():
                command = f"infer --files {path} --observations none --sample 64 --workers 2"
                seconds, *sizes = watch(command)
                rows.append([layout, size, seconds, *(value / 1e6 for value in sizes)])
    headers = "layout", "EoS", "seconds", "MB, all", "a worker", "the client"
    print(tabulate(rows, headers, floatfmt=("", "", ".1f", ".0f", ".0f", ".0f")))
