"""The notebooks' cells, run in order with small parameters."""

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT, TINY

pytestmark = [pytest.mark.slow, pytest.mark.release]

SMALL = {
    "events": 8000,
    "injected": 200,
    "members": 2,
    "epochs": 2,
    "anchors": 2,
    "toys": 1,
    "sizes": [100],
    "retrainings": 1,
    "recipe": {**TINY, "trainer": {"max_epochs": 2, "logger": False}},
}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("first-search", "σ globally"),
        ("compare-methods", "7 of 7 jobs"),
        ("own-network", "σ globally"),
        ("to-a-paper", "Upper limit at 95%"),
    ],
)
def test_a_notebook_runs_and_shows_its_report(name, expected, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    (parameters,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    parameters.source += f"\nglobals().update({SMALL!r})"
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert expected in notebook.cells[-1].outputs[-1]["data"]["text/html"]
