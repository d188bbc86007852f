"""The example notebooks are stored without outputs, and run in a real kernel."""

import nbformat
import pytest
from helpers import ROOT
from nbclient import NotebookClient

# What each notebook's text claims, checked on its variables after its last cell.
CLAIMS = {
    "first_plan": "plan.status == 'optimal' and plan.design['ppa_wind_mwp'] > 0",
    "hourly_or_monthly_matching": "plans['hourly'].lcoh.mean > plans['monthly'].lcoh.mean",
    "own_component": "supplied.lcoh.mean < alone.lcoh.mean and hours.trailers_delivery_mw.any()",
}
PROGRESS = """
from h2decomp.common import progress_line
progress_line._QUIET_SECONDS = 0
list(progress_line.tracked("ab", "Letters"));
"""


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda file: file.stem)
def test_a_notebook_runs(file, tmp_path):
    notebook = nbformat.read(file, as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    notebook.cells += map(nbformat.v4.new_code_cell, [f"assert {CLAIMS[file.stem]}", PROGRESS])
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [one.get("data", {}) for cell in notebook.cells for one in cell.get("outputs", ())]
    assert any("<strong>Result: " in data.get("text/html", "") for data in shown)
    assert any("image/png" in data for data in shown)
    drawn = notebook.cells[-1].outputs[0]
    assert drawn.name == "stdout" and "Letters: 0 of 2" in drawn.text
