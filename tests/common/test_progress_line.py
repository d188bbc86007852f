"""Progress is drawn on one line of a terminal, is removed at the end, and goes nowhere else."""

import io
import sys

import pytest
from helpers import SMALL, SMALL_STUDY

import h2decomp
from h2decomp.cli.main import main
from h2decomp.common import progress_line
from h2decomp.common.progress_line import progress_scope, show_progress, tracked


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    import tqdm

    class Eager(tqdm.tqdm):
        def __init__(self, **options):
            super().__init__(**options, mininterval=0)

    monkeypatch.setattr(tqdm, "tqdm", Eager)
    monkeypatch.setattr(progress_line, "_QUIET_SECONDS", 0)


def drawn_by(work, stream):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        work()
    return stream.getvalue()


def is_wiped(text):
    return text.endswith(" \r") and not text.split("\r")[-2].strip()


def sweep():
    h2decomp.sweep_study(None, {"risk.alpha": [0, 0.5]}, overrides=SMALL_STUDY | {"risk.beta": 0})


def test_inner_work_shares_the_line_of_the_outer_loop():
    text = drawn_by(sweep, Terminal())
    lines = [line for line in text.split("\r") if "Variants: 1 of 2" in line]
    assert any("iteration 1, gap" in line for line in lines)
    assert any("Dispatching scenarios: 4 of 5" in line for line in lines)
    assert "\n" not in text and is_wiped(text)


def test_nothing_is_drawn_in_a_file():
    assert drawn_by(sweep, io.StringIO()) == ""


def test_a_command_draws_nothing_with_json(monkeypatch):
    monkeypatch.setattr("gc.set_threshold", lambda _: None)
    assert "\riteration" in drawn_by(lambda: main(["solve", *SMALL]), Terminal())
    assert "iteration" not in drawn_by(lambda: main(["solve", *SMALL, "--json"]), Terminal())


def test_a_failure_removes_the_line():
    def fail():
        with pytest.raises(ZeroDivisionError), progress_scope():
            for number in tracked([1, 0], "Dividing"):
                show_progress(f"gives {1 / number}")

    text = drawn_by(fail, Terminal())
    assert "gives 1.0" in text and is_wiped(text)
