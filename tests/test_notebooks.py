"""The notebooks run from top to bottom, and no library warns in them."""

import re

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_notebook__runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert any(cell.get("outputs") for cell in notebook.cells), "commit it with its outputs"
    for cell in notebook.cells:  # other tests may hold the dashboard's usual port
        cell.source = cell.source.replace(":8787", ":0")
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.get("text", "") for output in outputs)
    # On a busy machine, Dask may have to hurry a worker that is closing.
    assert "warning" not in re.sub(".*Worker process still alive.*", "", printed).lower()
