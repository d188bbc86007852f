"""Programs made from a template, against Pyomo's own compiler on a fresh model of each scenario."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pyomo.core as pyomo
import pytest
from helpers import plant_of, random_design, random_plant

from h2decomp.common.ranks import Ranks
from h2decomp.plant import plant as plant_module
from h2decomp.plant.component import Charge, Component
from h2decomp.plant.components.unit_commitment import ON, ZERO_IF_LINEAR
from h2decomp.plant.model import scenario_model
from h2decomp.plant.plant import COMPONENTS, Plant
from h2decomp.plant.recourse import PlantLp
from h2decomp.plant.template.programs import ScenarioPrograms
from h2decomp.solve.lp.compiler import compile_model
from h2decomp.solve.recourse import simplex as lp_recourse

pytestmark = pytest.mark.slow

STARTS = [datetime(2029, 1, 5), datetime(2029, 3, 31, 5), datetime(2030, 10, 31, 6)]


def with_calendars(plant, starts, built=None):
    held = {
        at: replace(one, timeline=replace(one.timeline, start=starts[at]))
        for at, one in plant.scenarios.held.items()
    }
    return Plant(plant.study, replace(plant.scenarios, held=held), Ranks(), built)


def one_sided_rows(program, columns):
    """The constraints as rows `a @ x <= b`, less those without a variable that always hold."""
    matrix = program.matrix.toarray()[:, columns]
    rows = np.vstack([np.c_[matrix, program.row_upper], -np.c_[matrix, program.row_lower]])
    rows = rows[np.isfinite(rows[:, -1]) & (rows[:, :-1].any(axis=1) | (rows[:, -1] < 0))]
    return rows[np.argsort(rows @ np.random.default_rng(0).uniform(1, 2, rows.shape[1]))]


def assert_equals_pyomo(plant):
    """Returns the templates. The order and the signs of rows are free to differ."""
    programs, design = ScenarioPrograms(plant), np.arange(len(plant.keys))
    for number, scenario in plant.scenarios.held.items():
        model, variables = scenario_model(plant, scenario)
        # Some variables of unit commitment are in no Pyomo constraint, and need a column too.
        states = (one for name in (ON, *ZERO_IF_LINEAR) for one in variables.get(name, ()))
        compiled = compile_model(model, [*(model.design[key] for key in plant.keys), *states])
        truth, found = compiled.program, programs.program_of(number)
        template = programs.template_of(number)
        theirs = np.concatenate([design, *compiled.columns_of(variables).values()])
        ours = np.concatenate([design, *(template.columns[name] for name in variables)])
        assert len(ours) == len(found.cost) == len(truth.cost)
        for name in ("cost", "lower", "upper", "is_integer"):
            expected = getattr(truth, name)[theirs]
            np.testing.assert_allclose(getattr(found, name)[ours], expected, 1e-12, 1e-9)
        assert found.offset == pytest.approx(truth.offset, rel=1e-12)
        np.testing.assert_allclose(
            one_sided_rows(found, ours), one_sided_rows(truth, theirs), 1e-12, 1e-14
        )
        equations = [(one.row_lower == one.row_upper).sum() for one in (found, truth)]
        assert equations[0] == equations[1]
    templates = set(map(programs.template_of, plant.scenarios.held))
    for template in templates:
        members = [programs.program_of(number) for number in template.members]
        assert_one_tight_pattern(members, template._matrix)
    return templates


def assert_one_tight_pattern(programs, matrix):
    """An entry may be zero in all of them only if it is a sum whose terms cancel."""

    def outline(one):
        bounds = (one.lower, one.upper, one.row_lower, one.row_upper)
        pattern = (one.matrix.indptr, one.matrix.indices, one.row_lower == one.row_upper)
        return np.concatenate([*pattern, *map(np.isfinite, bounds)])

    for program in programs:
        assert program.matrix.has_canonical_format
        assert np.array_equal(outline(program), outline(programs[0]))
    terms = 1 * (matrix._fixed_data != 0)
    terms[matrix._changing] += np.diff(matrix._changes.indptr)
    assert (np.any([program.matrix.data for program in programs], axis=0) | (terms > 1)).all()


@pytest.mark.parametrize("seed", range(80))
def test_each_scenario_equals_a_fresh_pyomo_model(seed):
    random = np.random.default_rng(seed)
    changes = [
        {},
        {"green.zone_renewable_share": 0.95},
        {"green.matching": "yearly"},
        {"grid.energy_charge_on": "day_ahead", "grid.tariff": "turpe7"},
        {"green.matching": "monthly", "green.subsidy": 50.0},
    ][seed % 5]
    plant = random_plant(seed, changes=changes, further="any")
    plant = with_calendars(plant, random.choice(STARTS, 4))
    templates = assert_equals_pyomo(plant)
    assert len(templates) == 1 or plant.study.green.matching == "monthly"


@pytest.mark.parametrize("seed", range(7000, 7060))
def test_each_scenario_with_contracts_equals_a_fresh_pyomo_model(seed):
    random = np.random.default_rng(seed)
    starts = random.choice(STARTS, 2)
    plant = with_calendars(random_plant(seed, 2, further="any contracts"), starts)
    if seed % 3 == 0:
        plant = with_calendars(plant, starts, plant.by_key(random_design(plant, random)))
    assert assert_equals_pyomo(plant)


@pytest.mark.parametrize("seed", range(24))
def test_each_operated_scenario_equals_a_fresh_pyomo_model(seed):
    random = np.random.default_rng(seed)
    changes = {
        "operation.states": seed % 4 > 0,
        "operation.demand": "quota" if seed % 3 == 0 else "hourly",
        "grid.energy_charge_on": "day_ahead" if seed % 2 else "draw",
    }
    starts = random.choice(STARTS, 2)
    plant = with_calendars(random_plant(seed, 2, changes, further="any"), starts)
    plant = with_calendars(plant, starts, plant.by_key(random_design(plant, random)))
    templates, study = assert_equals_pyomo(plant), plant.study
    assert len(templates) == 1 or study.green.matching == "monthly"


def test_scenarios_share_a_template_if_their_months_end_in_the_same_hours():
    rule = {"green.matching": "monthly", "green.subsidy": 50, "ppa.sun.price_per_mwh": 40}
    random = np.random.default_rng(0)
    plant = plant_of(rule, *random.uniform(1, 2, (2, 3, 6)), random.uniform(0, 1, (3, 1, 6)))
    starts = [datetime(2029, 1, 31, 22), datetime(2029, 1, 31, 21), datetime(2031, 5, 31, 22)]
    templates = assert_equals_pyomo(with_calendars(plant, starts))
    assert sorted(template.members for template in templates) == [[0, 2], [1]]


def plant_with(monkeypatch, add, charges=lambda scenario: []):
    """Three scenarios, of which the first and the last have the same prices."""

    class Own(Component):
        uses_pyomo = add in (uses_pyomo_itself, changes_a_given_bound)

        def add_constraints(self, block, builder, scenario):
            add(block, builder, scenario, builder.series["electrolysis_mw"])

        def charges(self, scenario):
            return charges(scenario)

    monkeypatch.setattr(plant_module, "COMPONENTS", (*COMPONENTS, Own))
    return plant_of({}, [[5, 9], [7, 3], [5, 9]], [[1, 2], [3, 4], [5, 6]])


def reads_prices(block, builder, scenario, power):
    limits = scenario.price_per_mwh.tolist()
    builder.constrain(block, "limit", (power[h] <= limits[h] for h in builder.hours))


def reads_a_copy(block, builder, scenario, power):
    reads_prices(block, builder, replace(scenario, timeline=None), power)


def ignores_the_argument(block, builder, scenario, power):
    builder.capped(block, "own_mw", builder.given(lambda _: scenario.price_per_mwh))


def uses_pyomo_itself(block, builder, scenario, power):
    block.factor = pyomo.Param(initialize=2.0, mutable=True)
    block.both = pyomo.Expression(expr=block.factor * power[0] + (power[1] + 1) * 3)
    block.limit = pyomo.Constraint(expr=(1, block.both, 8))
    block.unused = pyomo.Constraint(expr=power[0] <= 0)
    block.unused.deactivate()
    builder.constrain(block, "mixed", [pyomo.Constraint.Skip, (None, power[0], 7)])
    builder.constrain(block, "endless", [power[1] <= np.inf, block.both >= power[0]])
    builder.variables["unserved_mw"][0].setlb(0.5)
    block.factor = 4.0


@pytest.mark.parametrize(
    ("add", "members"),
    [
        (reads_prices, [[0, 2], [1]]),
        (reads_a_copy, [[0], [1], [2]]),
        (ignores_the_argument, [[0, 2], [1]]),
        (uses_pyomo_itself, [[0, 1, 2]]),
    ],
)
def test_a_component_never_gets_the_numbers_of_another_scenario(monkeypatch, add, members):
    templates = assert_equals_pyomo(plant_with(monkeypatch, add))
    assert sorted(template.members for template in templates) == members


def test_a_charge_that_only_a_later_scenario_has_is_paid(monkeypatch):
    def charges(scenario):
        return [Charge("own", "hydrogen_mw", 3.0)] * int(scenario.demand_mw[0] > 2)

    assert len(assert_equals_pyomo(plant_with(monkeypatch, lambda *_: None, charges))) == 1


def takes_every_operator(block, builder, scenario, power):
    (a, b), two = power, np.float64(2.0)
    rows = [two * a - (3 - b) / 4 >= -a, two >= a + b + a, 1 + (a - 2) * two == 0 * b, a <= np.inf]
    builder.constrain(block, "mixed", [*rows, sum(power) <= builder.total([9, -(b + 1), two])])


def test_plain_expressions_mean_what_pyomos_do(monkeypatch):
    assert len(assert_equals_pyomo(plant_with(monkeypatch, takes_every_operator))) == 1


@pytest.mark.parametrize("seed", range(6))
def test_both_algebras_give_the_same_rows_in_the_same_order(monkeypatch, seed):
    plant = random_plant(seed, 2, further="any contracts")
    plain = ScenarioPrograms(plant).program_of(0)
    monkeypatch.setattr(Component, "uses_pyomo", True)
    for name, theirs in vars(ScenarioPrograms(plant).program_of(0)).items():
        ours = getattr(plain, name)
        if name == "matrix":
            ours, theirs = ours.toarray(), theirs.toarray()
        np.testing.assert_allclose(ours, theirs, 1e-12, 1e-14)


def chains_comparisons(block, builder, scenario, power):
    builder.constrain(block, "limit", [1 <= power[0] <= 2])


def multiplies_by_given(block, builder, scenario, power):
    builder.constrain(block, "limit", [builder.series["demand_mw"][0] * power[0] <= 1])


def scales_given(block, builder, scenario, power):
    builder.scaled(builder.series["demand_mw"], lambda one: one.price_per_mwh)


def changes_a_given_bound(block, builder, scenario, power):
    builder.variables["unserved_mw"][0].setub(9)


def reads_late(block, builder, scenario, power):
    builder.given(lambda one: (scenario if one.demand_mw[0] > 2 else one).price_per_mwh)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (chains_comparisons, "neither true nor false"),
        (multiplies_by_given, "not linear"),
        (scales_given, "already holds numbers of the scenario"),
        (changes_a_given_bound, "another bound"),
        (reads_late, "the scenario that it is called with"),
    ],
)
def test_what_a_template_cannot_hold_is_refused(monkeypatch, add, message):
    with pytest.raises(ValueError, match=message):
        PlantLp(plant_with(monkeypatch, add), print)


def test_second_stages_that_are_not_kept_give_the_same_cuts(monkeypatch):
    plant = plant_of({}, [[5, 9], [7, 3], [2, 8]], [[1, 2], [3, 4], [5, 6]])
    design = plant.vector({"electrolyser_mw": 4, "grid_mw": 4})
    parts = ScenarioPrograms(plant).program_of, plant.scenarios.names, plant.first_stage().cost
    keeping = lp_recourse.LpRecourse(*parts)
    expected = [keeping.cut(number, design).cost for number in range(3)]
    assert keeping.stage_of(2) is keeping.stage_of(2)
    monkeypatch.setattr(lp_recourse, "_MOST_KEPT_SIZE", 1)
    recourse = lp_recourse.LpRecourse(*parts)
    assert [recourse.cut(number, design).cost for number in range(3)] == expected
    assert recourse.stage_of(2) is not recourse.stage_of(2)
