"""The manual's commands run, its links lead somewhere, and its key reference is current."""

import os
import re
import subprocess
import sys
from collections import defaultdict

import pytest
from helpers import BIN, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, request):
    if page.name == "tutorial.md":
        (tmp_path / "downloads").symlink_to(request.getfixturevalue("shared") / "data/germany")
    env = {**os.environ, "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    for language, code in examples(page):
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stderr


def test_no_two_commands_write_the_same_folder():
    pages = [*PAGES, *ROOT.glob("models/*.toml"), *ROOT.glob("scenarios/*.toml")]
    writers = defaultdict(set)
    for page in pages:
        text = page.read_text(encoding="utf-8")
        for command in re.findall(r"^[# ]*(?:mpiexec .*)?(h2decomp .*)", text, re.MULTILINE):
            if "--resume" not in command:
                for folder in re.findall(r'(?:--out[ =]|init )"?([\w./-]+)', command):
                    # The tutorial's import is also in its recipe, under the recipe's own name.
                    writers[folder].add(re.sub(r"\S+\.toml --folder", "", command))
    assert len(writers) > 20 and {k: v for k, v in writers.items() if len(v) > 1} == {}


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("kind", ["study", "recipe", "game"])
def test_the_key_reference_matches_the_schema(kind):
    command = [sys.executable, ROOT / "scripts" / "key_reference.py", kind]
    page = (ROOT / "docs" / f"{kind}-keys.md").read_text(encoding="utf-8")
    assert subprocess.check_output(command, text=True) == page
