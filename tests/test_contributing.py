"""The worked example of CONTRIBUTING.md, applied to a copy of the package."""

import re
import shutil

import pytest
from helpers import ROOT, run_json


def patched(text, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if not line.startswith("+"))
        assert text.count(before) == 1, before
        text = text.replace(before, "".join(line[1:] for line in lines))
    return text


def test_the_new_component_gives_the_cost_worked_out_by_hand(tmp_path):
    shutil.copytree(
        ROOT / "h2decomp", tmp_path / "h2decomp", ignore=shutil.ignore_patterns("__pycache__")
    )
    page = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    for language, name, code in re.findall(r"```(\w+)\n# (\S+)\n(.*?)```", page, re.DOTALL):
        file = tmp_path / name
        text = patched(file.read_text(encoding="utf-8"), code) if language == "diff" else code
        file.write_text(text, encoding="utf-8")
    found = run_json("solve", "trucking.toml", "--gap", "1e-8", cwd=tmp_path)
    assert (found["status"], found["recourse"]) == ("optimal", "lp")
    assert found["design"]["trucking_mw"] == pytest.approx(2)
    assert found["objective"] == pytest.approx(2 * (10_000 + 8760 * 6 * 30))
