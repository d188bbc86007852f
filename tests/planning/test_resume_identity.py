"""A checkpoint, or a cached cut, is used only for the problem that it was made for."""

import json
from pathlib import Path

import numpy as np
import pytest

from h2decomp import InputError, load_study, solve_model, solve_study
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.study_variants import StudyVariants

ORDER = Path(__file__).parent / "cases" / "order"
MODEL = """
import pyomo.environ as pyo
from mpisppy.utils import sputils

def scenario_names_creator(count, start=None):
    return {scenarios}

def scenario_creator(name):
    model = pyo.ConcreteModel()
    model.x = pyo.Var({columns}, bounds=(0, 9))
    model.y = pyo.Var(bounds=(0, None))
    model.need = pyo.Constraint(expr=sum(model.x.values()) + model.y >= len(name))
    model.cost = pyo.Objective(expr=sum(model.x.values()) + 3 * model.y)
    sputils.attach_root_node(model, sum(model.x.values()), list(model.x.values()))
    return model
"""


def drop_decision_names(file):
    """The first release stored none."""
    with np.load(file) as stored:
        arrays = dict(stored)
    header = json.loads(arrays["header"].tobytes())
    del header["identity"]["decisions"]
    np.savez(file, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    ("case", "change"),
    [
        ("slots", "grid.slots was morning, evening, rest and is evening, morning, rest"),
        ("parks", "ppa was cheap, dear and is dear, cheap"),
    ],
)
def test_reordered_tables_are_refused_by_name(tmp_path, case, change, is_old):
    out = tmp_path / "run"
    solve_study(ORDER / f"{case}-before.toml", out=out)
    if is_old:
        drop_decision_names(out / "checkpoint.npz")
    with pytest.raises(InputError, match=f"the order of {change}"):
        solve_study(ORDER / f"{case}-after.toml", out=out, resume=True)
    assert solve_study(ORDER / f"{case}-before.toml", out=out, resume=True).status == "optimal"


@pytest.mark.parametrize(
    ("scenarios", "columns", "change"),
    [
        (["scen10", "scen0"], ["a", "b"], "order of the scenarios was scen0, scen10 and is scen10"),
        (["scen0", "scen10"], ["b", "a"], r"decisions was x\[a\], x\[b\] and is x\[b\], x\[a\]"),
    ],
)
def test_a_reordered_own_model_is_refused(tmp_path, scenarios, columns, change):
    before, after = tmp_path / "before.py", tmp_path / "after.py"
    before.write_text(MODEL.format(scenarios=["scen0", "scen10"], columns=["a", "b"]))
    after.write_text(MODEL.format(scenarios=scenarios, columns=columns))
    solve_model(before, 2, out=tmp_path / "run")
    with pytest.raises(InputError, match=change):
        solve_model(after, 2, out=tmp_path / "run", resume=True)


@pytest.mark.parametrize("case", ["slots", "parks", "series"])
def test_variants_in_another_order_share_no_cuts(case):
    if case == "series":
        before = load_study(ORDER / "slots-before.toml")
        after = before.model_copy(update={"ppa": dict(reversed(before.ppa.items()))})
    else:
        before, after = (load_study(ORDER / f"{case}-{when}.toml") for when in ("before", "after"))
    variants = StudyVariants(Notes(False))
    for study in (before, after):
        problem = variants.with_recourse(variants.plant(study, Ranks())).problem()
        assert not problem.cut_pool
        last = variants.solve(problem, study.solver).log[-1]
    assert last.objective == pytest.approx(solve_study(after).objective, rel=2e-4)
