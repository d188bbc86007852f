"""The manual's commands run and print what it shows, and its links and key pages are current."""

import argparse
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass, field

import pytest
from helpers import BIN, ROOT
from manual.code_blocks import PAGES, blocks_of, stray_commands
from manual.warm_shell import WarmShell
from schedulers import RANKS, environment

from h2decomp.cli.parser import build_parser


@dataclass(frozen=True)
class Setup:
    """What a page's commands need, beyond an empty folder and the installed package."""

    data: dict[str, str] = field(default_factory=dict)
    """Folders of the shared data, by the name that the page gives them."""
    checkout: tuple[str, ...] = ()
    """Files and folders of the checkout that the page works in."""
    then: str | None = None
    """A page that continues in the same folder."""
    smaller: dict[str, str] = field(default_factory=dict)
    """Arguments to add to each command that holds this text. They come last, so they win."""


def synthetic(count, hours):
    return f"--set scenarios.synthetic.count={count} --set scenarios.synthetic.hours={hours}"


GERMANY = {"downloads": "germany"}
SETUPS = {
    "README.md": Setup(
        checkout=("scripts", "pyproject.toml", "tests"),
        smaller={
            "run pytest": "-n0 -p no:cacheprovider tests/common/test_text_tables.py",
            "h2decomp solve plant": synthetic(10, 168),
        },
    ),
    "tutorial.md": Setup(GERMANY),
    "importing.md": Setup(GERMANY, then="generating.md"),
    "generating.md": Setup(smaller={"generate": "--count 4 --test-count 2", "reduce": "--count 3"}),
    "phases.md": Setup(smaller={"study.toml": synthetic(2, 48)}),
    "experiments.md": Setup(
        smaller=dict.fromkeys(["compare", "frontier", "sweep", "solve"], synthetic(6, 168))
    ),
    "clusters.md": Setup(smaller={"h2decomp solve": synthetic(6, 168)}),
    "papers.md": Setup(
        {
            "downloads": ".",
            "In-Sample Set 2": "france/In-Sample Set 2",
            "Out-of-Sample Set 1": "france/Out-of-Sample Set 1",
        },
        checkout=("models",),
        smaller={"h2decomp sweep": synthetic(4, 168)},
    ),
    "benchmarks.md": Setup(
        {"In-Sample Set 2": "france/In-Sample Set 2", **GERMANY},
        checkout=("models", "scripts"),
        smaller={
            "benchmark.py": "--parts help --plants plain",
            "h2decomp bench": "--counts 3 --ranks 1 --methods benders --peers ef-simplex "
            + synthetic(3, 48),
        },
    ),
}
CONTINUED = {setup.then for setup in SETUPS.values()}


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shell")
    # This environment stands in for the one that scripts/run makes, as it does when CI starts.
    (folder / "bin").symlink_to(BIN)
    shutil.copy(ROOT / "pyproject.toml", folder / "installed.toml")
    stand_ins = ROOT / "tests" / "slurm_stand_in"
    env = environment(stand_ins, H2DECOMP_VENV=str(folder), SLURM_NTASKS=str(RANKS))
    shell = WarmShell(folder, env)
    yield shell
    shell.close()


def missing_line(shown, printed):
    """The first shown line that is not printed in its turn. `...` stands for any text."""
    remaining = iter(printed.splitlines())
    for line in shown.splitlines():
        pattern = ".*".join(map(re.escape, line.split("...")))
        if line != "..." and not any(re.fullmatch(pattern, one) for one in remaining):
            return line
    return None


def run_page(page, shell, folder, request):
    setup = SETUPS.get(page.name, Setup())
    for name, source in setup.data.items():
        (folder / name).symlink_to(request.getfixturevalue("shared") / "data" / source)
    for name in setup.checkout:
        (folder / name).symlink_to(ROOT / name)
    unused, printed = set(setup.smaller), ""
    for block in blocks_of(page):
        if block.language == "text":
            line = missing_line(block.code, printed)
            assert line is None, f"{page.name} shows\n{line}\nbut the output is\n{printed}"
        elif block.is_code and not block.is_installation:
            code = block.code.replace("\\\n", "")
            for text, arguments in setup.smaller.items():
                command = rf"{re.escape(text)}[^#\n]*"
                code, count = re.subn(command, rf"\g<0> {arguments} ", code)
                unused -= {text} if count else set()
            done = shell.run(block.language, code, folder)
            assert done.returncode == 0, f"{code}\n{done.stdout}\n{done.stderr}"
            printed = done.stdout
    assert not unused, f"SETUPS names text that {page.name} does not have"
    if setup.then:
        run_page(page.with_name(setup.then), shell, folder, request)


def has_examples(page):
    return any(block.is_code or block.language == "text" for block in blocks_of(page))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if has_examples(page) and page.name not in CONTINUED],
    ids=lambda page: page.name,
)
def test_examples_run(page, shell, tmp_path, request):
    run_page(page, shell, tmp_path, request)


@pytest.mark.slow
def test_the_shell_stops_at_a_failure_and_passes_on_what_it_is_given(shell, tmp_path):
    done = shell.run("sh", "h2decomp solve 'no such.toml'; echo went on", tmp_path)
    assert (done.returncode, done.stdout) == (2, "") and "no such.toml" in done.stderr
    done = shell.run("python", "import os; print(os.getcwd(), os.environ['PATH']); 1 / 0", tmp_path)
    assert (done.returncode, done.stdout) == (1, f"{tmp_path} {shell.env['PATH']}\n")


def test_shown_output_must_be_printed_in_that_order():
    printed = "size 4.68 MW\ngap 1e-5 in 2 s\ncost 7.2\n"
    assert missing_line("size 4.68 MW\n...\ngap ... s\ncost 7.2\n", printed) is None
    assert missing_line("size 4.69 MW\n", printed) == "size 4.69 MW"
    assert missing_line("cost 7.2\nsize 4.68 MW\n", printed) == "size 4.68 MW"


def test_no_page_has_a_command_that_is_not_run():
    stray = {page.name: stray_commands(page.read_text(encoding="utf-8")) for page in PAGES}
    assert {name: found for name, found in stray.items() if found} == {}, "use a fenced sh block"
    assert set(SETUPS) <= {page.name for page in PAGES if has_examples(page)}
    # That script runs the blocks that test_examples_run leaves out, and CI runs that script.
    assert "blocks install" in (ROOT / "scripts" / "check-install").read_text(encoding="utf-8")
    assert "scripts/check-install" in (ROOT / ".ci" / "run").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "is_stray"),
    [
        ("Run:\n\n    h2decomp solve\n", True),
        ("Run:\n\n    # first\n    A=1 scripts/run pytest", True),
        ("```bash\nmake\n```\n", True),
        ("```\n$ pip install .\n```\n", True),
        ("```text\nimport h2decomp\n```\n", True),
        ("```sh\nh2decomp solve\n\n    h2decomp doctor\n```\n", False),
        ('```toml\nsource = "a.py"\n```\n\n    market  b + u = i\n', False),
    ],
)
def test_stray_commands_are_found(text, is_stray):
    assert bool(stray_commands(text)) == is_stray


def flags_of(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags_of(command)


def test_flags_in_the_running_text_exist():
    spans = [
        span
        for page in PAGES
        for span in re.findall(r"(?<!`)`([^`\n]+)`", page.read_text(encoding="utf-8"))
    ]
    named = {flag for span in spans for flag in re.findall(r"(?<!\S)--[a-z][a-z-]*", span)}
    of_other_programs = {"--force-reinstall", "--no-binary", "--mpi", "--nodes", "--time"}
    of_other_programs |= {"--signal", "--mem", "--sep-rho", "--settings", "--pty"}
    scripts = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("scripts/*.py"))
    known = {*flags_of(build_parser()), *of_other_programs, *re.findall(r"--[a-z-]+", scripts)}
    assert len(named) > 30 and named - known == set()


def test_no_two_commands_write_the_same_folder():
    pages = [*PAGES, *ROOT.glob("models/*.toml"), *ROOT.glob("scenarios/*.toml")]
    writers = defaultdict(set)
    for page in pages:
        text = page.read_text(encoding="utf-8").replace("\\\n", "")
        for command in re.findall(r"^[# ]*(?:mpiexec .*)?(h2decomp .*)", text, re.MULTILINE):
            if "--resume" not in command:
                for folder in re.findall(r'(?:--out[ =]|init )"?([\w./-]+)', command):
                    # The tutorial's import is also in its recipe, under the recipe's own name.
                    writers[folder].add(re.sub(r"\S+\.toml --folder", "", command))
    assert len(writers) > 20 and {k: v for k, v in writers.items() if len(v) > 1} == {}


def test_links_lead_somewhere():
    links = [
        (page, link)
        for page in [*PAGES, ROOT / "CONTRIBUTING.md"]
        for link in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links and [link for page, link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("kind", ["study", "recipe", "game"])
def test_the_key_reference_matches_the_schema(kind):
    command = [sys.executable, ROOT / "scripts" / "key_reference.py", kind]
    page = (ROOT / "docs" / f"{kind}-keys.md").read_text(encoding="utf-8")
    assert subprocess.check_output(command, text=True) == page
