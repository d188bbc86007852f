"""Every public name is on the API page, and each function has a docstring whose example runs."""

import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import h2decomp
from h2decomp import mpisppy_model

FUNCTIONS = [name for name in h2decomp.__all__ if name[0].islower()]
PAGE = (ROOT / "docs" / "python-api.md").read_text(encoding="utf-8")
ON_THE_PAGE = re.findall(r"^::: h2decomp\.(\w+)$", PAGE, flags=re.MULTILINE)


def sections(function):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_documents_its_parameters_its_result_and_an_example(name):
    function = getattr(h2decomp, name)
    found = sections(function)
    assert {"Parameters", "Returns", "Examples"} <= set(found)

    # An entry is an unindented line of names, with an indented description below it.
    entries = re.findall(r"^(\S[^:\n]*).*\n +\S", found["Parameters"], flags=re.MULTILINE)
    documented = [one.strip(" *") for entry in entries for one in entry.split(",")]
    assert sorted(documented) == sorted(inspect.signature(function).parameters)
    assert found["Returns"].strip()

    example = "".join(one.source for one in doctest.DocTestParser().get_examples(found["Examples"]))
    assert name + "(" in example


def test_the_api_page_has_a_sentence_and_an_entry_for_every_public_name():
    public = {*h2decomp.__all__, "mpisppy_model"} - {"__version__"}
    assert sorted(ON_THE_PAGE) == sorted(public)
    assert re.findall(r"^\| `(\w+)` \| [A-Z].*?\. \|", PAGE, flags=re.MULTILINE) == ON_THE_PAGE
    assert all(inspect.getdoc(getattr(h2decomp, name)) for name in h2decomp.__all__)


@pytest.mark.slow
def test_the_examples_run_in_the_order_of_the_api_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hours = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC", name="time")
    prices = np.random.default_rng(1).uniform(20, 140, len(hours)).round(2)
    pd.Series(prices, hours, name="price EUR/MWh").to_csv("prices_2023.csv")

    runner, ran = doctest.DocTestRunner(verbose=False), set()
    for name in ON_THE_PAGE:
        public = mpisppy_model if name == "mpisppy_model" else getattr(h2decomp, name)
        # The finder also takes the examples of a class's methods and of a module's functions.
        for example in doctest.DocTestFinder().find(public, name, globs={}):
            outcome = runner.run(example)
            assert not outcome.failed, example.name
            ran |= {example.name} if outcome.attempted else set()
    assert ran >= {*FUNCTIONS, "Result.dispatch", "mpisppy_model.scenario_creator"}
