"""Random projects with phases: every method against an extensive form that is written out here."""

import numpy as np
import pyomo.environ as pyomo
import pytest

import h2decomp
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import load_plant
from h2decomp.plant.model import scenario_model
from h2decomp.solve.lp import highs
from h2decomp.solve.lp.compiler import compile_model
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study

YEARLY = ("futures_", "subscribed_", "volume_")


def random_project(seed):
    """The study's keys, its phases, the subsidy's term and the wind PPA's."""
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def changes():
        every = {
            "green.matching": pick("hourly", "monthly", "yearly"),
            "green.min_share": pick(0.0, 0.5),
            "green.subsidy": pick(0.0, 60.0, 120.0),
            "electrolyser.capex_per_mw": pick(3e5, 1e6, 2e6),
            "storage.capex_per_mwh": pick(2e3, 75e3),
            "grid.import_tariff_per_mw_year": pick(0.0, 8e4),
            "ppa.wind.price_per_mwh": pick(30.0, 90.0),
            "scenarios.synthetic.seed": pick(1, 2),
            "scenarios.synthetic.count": pick(1, 2, 3),
            "scenarios.synthetic.demand_mwh_per_year": pick(9e3, 18e3, 36e3),
            "market.resale": pick(True, False),
        }
        return {key: value for key, value in every.items() if random.random() < 0.35}

    base = {
        "scenarios.synthetic": {"count": 2, "hours": 24},
        "risk": {"alpha": pick(0.0, 0.5, 0.8), "beta": pick(0.0, 0.5, 1.0)},
        "finance.discount_rate": pick(0.0, 0.08),
        "ppa.wind": {"technology": "wind", "price_per_mwh": 50, "size_mwp": {"max": pick(6, 40)}},
        "futures": {"products": ["base_y"], "size_mwh": {"base_y": {"max": 2e4}}},
        "electrolyser.size_mw": {"max": pick(5, 50)},
        "storage.size_mwh": {"max": 200},
        "green.subsidy": 40.0,
        **pick({}, {}, {"electrolyser.module_mw": 1.5}, {"grid.tariff": "turpe7"}),
        **pick({}, {}, {"battery": {"capex_per_mwh": 2e4, "size_mwh": {"max": 30}}}),
    }
    phases = {
        f"phase{at}": {"years": int(pick(1, 2)), "expand": pick(True, False), "set": changes()}
        for at in range(pick(2, 2, 3))
    }
    return base, phases, pick(None, 1, 3), pick(None, 2, 3)


def optimum_year_by_year(base, phases, subsidy_years, ppa_years):
    """Every year has its own plant, futures and value at risk, and sees all that was bought."""
    whole, model = with_overrides(Study(), base), pyomo.ConcreteModel()
    model.rules, model.bought = pyomo.ConstraintList(), pyomo.VarList(bounds=(0, None))
    model.free, rate, risk = pyomo.VarList(), whole.finance.discount_rate, whole.risk
    years = [(one, at == 0) for one in phases.values() for at in range(one["years"])]
    weights = (1 + rate) ** -np.arange(1.0, len(years) + 1)
    bought, objective = [], 0.0

    def annuity(decision):
        if not decision.capital:
            return 0.0
        asset = decision.capital.asset
        factor = ((1 + rate) ** -np.arange(1, asset.lifetime_years + 1)).sum()
        return decision.capital.cost_per_unit * (1 / factor + asset.fixed_om_share)

    for year, (phase, is_start) in enumerate(years):
        unpaid = {"green.subsidy": 0.0} if year >= (subsidy_years or np.inf) else {}
        plant = load_plant(with_overrides(whole, phase["set"] | unpaid), Ranks(), Notes(False))
        sizes, cost = {}, 0.0
        for one in plant.decisions:
            is_yearly = one.key.startswith(YEARLY)
            if is_yearly or year == 0 or (is_start and phase["expand"]):
                term = 1 if is_yearly else ppa_years if one.item == "ppas" else None
                bought.append((one.key, model.bought.add(), annuity(one), year + (term or 99)))
            stand = [(x, paid) for key, x, paid, end in bought if key == one.key and year < end]
            sizes[one.key] = sum(x for x, _ in stand)
            cost += sum(x * (paid + one.yearly_cost - annuity(one)) for x, paid in stand)
        at_risk = model.free.add()
        cost += risk.beta * at_risk
        for number, scenario in plant.scenarios.held.items():
            block, excess = scenario_model(plant, scenario)[0], model.bought.add()
            block.total_cost.deactivate()
            model.add_component(f"year{year}_{number}", block)
            for one in plant.decisions:
                if one.size.max is None or one.derived_from:
                    block.design[one.key].setub(None)
                model.rules.add(block.design[one.key] == sizes[one.key])
            model.rules.add(excess >= block.operating_cost - at_risk)
            blend = (1 - risk.beta) * block.operating_cost + risk.beta / (1 - risk.alpha) * excess
            cost += plant.scenarios.probabilities[number] * blend
        objective += weights[year] / weights.sum() * cost
    model.objective = pyomo.Objective(expr=objective)
    solver = highs.new_highs(mip_rel_gap=1e-9)
    highs.load(solver, compile_model(model, []).program)
    assert highs.run(solver) == highs.Outcome.kOptimal
    return solver.getObjectiveValue()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_every_method_equals_an_extensive_form_with_one_plant_a_year(seed):
    base, phases, subsidy_years, ppa_years = project = random_project(seed)
    truth = optimum_year_by_year(*project)
    keys = {"phase": phases, "green.subsidy_years": subsidy_years, "ppa.wind.term_years": ppa_years}
    study = with_overrides(Study(), base | keys)
    runs = [
        (1e-7, {}),
        (1e-5, {"solver.lp_algorithm": "interior_point", "solver.recourse": "lp"}),
        [
            (1e-7, {"solver.method": "ef"}),
            (1e-2, {"solver.method": "ph"}),
            (1e-5, {"solver.lp_algorithm": "interior_point"}),
            (1e-7, {"solver.cuts": "single"}),
        ][seed % 4],
    ]
    for gap, settings in runs:
        result = h2decomp.solve_study(study, overrides=settings | {"solver.gap": gap})
        assert result.status == "optimal"
        assert not result.at_default_bound
        assert result.lower_bound <= truth + 1e-2 + 1e-8 * abs(truth)
        assert result.objective == pytest.approx(truth, rel=2 * gap, abs=1.0)
        by_phase = sum(one.weight * one.objective for one in result.phases)
        assert by_phase == pytest.approx(truth, rel=2 * gap, abs=1.0)
