"""Every public function documents its parameters, its return value and an example, NumPy-style."""

import doctest
import inspect
import re

import pytest

import h2decomp

FUNCTIONS = [name for name in h2decomp.__all__ if name[0].islower()]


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
    compile(example, name, "exec")
