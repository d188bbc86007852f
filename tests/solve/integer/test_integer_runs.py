"""Integer recourse as users run it: mpi-sppy's convention, spokes, and time limits."""

import pytest
from helpers import run_json

from h2decomp import InputError, solve_model

pytestmark = pytest.mark.slow

SIZES = """
from mpisppy.tests.examples.sizes.ReferenceModel import model
from mpisppy.utils.sputils import attach_root_node

DEMAND = dict(enumerate([2000, 7000, 11000, 9000, 31000, 24000, 16000, 13000, 12000, 6000], 1))


def scenario_creator(name):
    growth = 0.7 + 0.07 * int(name.removeprefix("scen"))
    data = {
        "NumSizes": {None: 10},
        "Capacity": {None: 200_000},
        "UnitReductionCost": {None: 0.008},
        "DemandsFirstStage": DEMAND,
        "DemandsSecondStage": {size: round(growth * units) for size, units in DEMAND.items()},
        "UnitProductionCosts": {size: 0.74 + 0.01 * size for size in DEMAND},
        "SetupCosts": dict.fromkeys(DEMAND, 450),
    }
    made = model.create_instance({None: data})
    design = [made.NumProducedFirstStage, made.NumUnitsCutFirstStage]
    attach_root_node(made, made.FirstStageCost, design)
    return made
"""


@pytest.fixture
def sizes(tmp_path):
    """mpi-sppy installs the model of its sizes example but not the data, so these are invented."""
    (tmp_path / "sizes.py").write_text(SIZES)
    return tmp_path / "sizes.py"


def adds_up(result):
    total = sum(one["probability"] * one["objective"] for one in result["scenarios"])
    return total == pytest.approx(result["objective"], rel=1e-7)


def test_mpisppys_own_sizes_example(sizes):
    result = solve_model(sizes, 3, overrides={"solver.gap": 0.01})
    assert (result.method, result.status) == ("ph", "optimal") and adds_up(result.to_dict())
    with pytest.raises(InputError, match=r"first stage is not binary.* --method ph"):
        solve_model(sizes, 3, overrides={"solver.method": "benders"})


@pytest.mark.parametrize("method", ["ef", "ph"])
def test_a_run_that_is_out_of_time_still_agrees_with_its_scenarios(sizes, method):
    result = run_json(
        "solve",
        sizes,
        "--count",
        10,
        "--method",
        method,
        "--time-limit",
        4,
        "--gap",
        1e-8,
        status=3,
    )
    assert result["status"] == "time_limit" and adds_up(result)
    assert (result["lower_bound"] or 0) < result["objective"]


@pytest.mark.parametrize("method", ["benders", "ph"])
def test_the_spokes_bounds_hold_with_integers(shared, method):
    instance = shared / "data/smps/sslp_5_25_50"
    optimum = solve_model(instance, 8, overrides={"solver.method": "ef", "solver.gap": 1e-9})
    arguments = instance, "--count", 8, "--method", method, "--gap", 0.01
    result = run_json("solve", *arguments, "--set=solver.spokes=true", ranks=3)
    assert result["spokes"] == 2 and adds_up(result)
    assert result["lower_bound"] - 1e-6 <= optimum.objective <= result["objective"] + 1e-6


ABSTRACT_DEPOTS = """
from pyomo.environ import *

model = AbstractModel()
model.loads = Param(within=NonNegativeReals)
model.is_open = Var([1, 2], within=Binary)
model.trucks = Var([1, 2], within=NonNegativeIntegers)
model.hired = Var(within=NonNegativeIntegers)
model.yard = Constraint([1, 2], rule=lambda m, at: m.trucks[at] <= 2.5 * m.is_open[at])
model.served = Constraint(rule=lambda m: m.trucks[1] + m.trucks[2] + m.hired >= m.loads)
model.rent = Expression(rule=lambda m: 3 * m.is_open[1] + 7 * m.is_open[2])
model.cost = Objective(rule=lambda m: m.rent + m.trucks[1] + m.trucks[2] + 5 * m.hired)
"""
DEPOTS = """
import os

import depot_parts.abstract as parts
from mpisppy.scenario_tree import ScenarioNode


def scenario_creator(name, folder=None, cfg=None):
    made = parts.model.create_instance(os.path.join(folder, f"{name}.dat"), name=name)
    made._mpisppy_node_list = [ScenarioNode("ROOT", 1.0, 1, made.rent, [made.is_open], made)]
    made._mpisppy_probability = "uniform"
    return made


def scenario_names_creator(count, start=None):
    return [f"day{number + 1}" for number in range(count)]


def inparser_adder(cfg):
    cfg.mip_options()
    cfg.add_to_config("data", description="the folder of the days", domain=str, default=None)


def kw_creator(cfg):
    assert cfg.num_scens == 2
    return {"folder": cfg.data}
"""


def test_an_abstract_model_with_data_files_as_in_mpisppys_sslp(tmp_path):
    """One depot costs 3 + (1 + 2 + 10) / 2. Half a truck would make it cheaper."""
    (tmp_path / "depot_parts").mkdir()
    (tmp_path / "depot_parts/abstract.py").write_text(ABSTRACT_DEPOTS)
    (tmp_path / "depots.py").write_text(DEPOTS)
    for day, loads in ((1, 0.5), (2, 3.5)):
        (tmp_path / f"day{day}.dat").write_text(f"param loads := {loads} ;\n")
    result = solve_model(tmp_path / "depots.py", 2, overrides={"model.data": str(tmp_path)})
    assert (result.method, result.status) == ("benders", "optimal")
    assert result.objective == pytest.approx(9.5) and list(result.design.values()) == [1, 0]
