"""What a report says: its first screen, its one story, its words, and what it calls a finding."""

import html
import json
import re
import typing
from functools import cache

import pytest
from helpers import ROOT
from pydantic import BaseModel
from pytest import approx

import h2decomp
from h2decomp import Study, build_report
from h2decomp.operation.results import RuleOutcome
from h2decomp.price_game.study import GameStudy
from h2decomp.report.building import page_of
from h2decomp.report.labels import Labels
from h2decomp.report.pages.assumptions import assumptions
from h2decomp.report.pages.operation import _RULES
from h2decomp.report.web_page import html_of
from h2decomp.study.schema import ModelStudy

pytestmark = pytest.mark.slow

PLANT = {
    "scenarios": {"synthetic": {"count": 3, "hours": 48}},
    "ppa": {"my_park": {"technology": "wind", "price_per_mwh": 60, "size_mwp": {"max": 2}}},
    "futures": {"products": ["base_y", "base_q1", "peak_q2", "peak_q3"]},
    "grid": {"tariff": "turpe7"},
}
LATER = {"years": 9, "expand": True, "set": {"scenarios.synthetic.demand_mwh_per_year": 30_000}}
VARY = {"electrolyser.capex_per_mw": [1e6, 2e6], "market.resale": [False], "risk.beta": [0.5, 7]}
JOBS = {
    "plan": lambda: h2decomp.solve_study(PLANT, overrides={"currency": "USD"}),
    "evaluation": lambda: h2decomp.evaluate_plan(result("plan")),
    "operation": lambda: with_rules(h2decomp.operate_plant(result("plan"))),
    "finance": lambda: h2decomp.finance_plant(
        result("plan"), overrides={"offtake.price_per_kg": 9}
    ),
    "phases": lambda: h2decomp.solve_study(PLANT | {"phase": {"a": {"years": 4}, "b": LATER}}),
    "comparison": lambda: h2decomp.compare_policies(PLANT),
    "frontier": lambda: h2decomp.trace_frontier(PLANT, betas=[0, 1]),
    "sweep": lambda: h2decomp.sweep_study(PLANT, VARY),
    "tornado": lambda: h2decomp.sweep_study(PLANT, VARY | {"finance.tax_rate": [0]}, tornado=True),
    "price game": lambda: h2decomp.price_hydrogen(
        ROOT / "models/hydropower.toml",
        overrides={"scenarios.count": 2, "sweeps.co2_prices": [0], "sweeps.future_prices": [9]},
    ),
    "model": lambda: h2decomp.load_result(ROOT / "tests/stored/v1/model"),
}


def with_rules(operation):
    """Simulating every rule would take long, and only their names matter here."""
    rules = [RuleOutcome(name=name, extra_cost_per_kg=0.1) for name in _RULES]
    return operation.model_copy(update={"rules": rules})


@cache
def result(kind):
    return JOBS[kind]()


def page(*kinds, **options):
    return build_report(*map(result, kinds), **options)._page


def readable_text(shown):
    """All that a reader can see: the page's text, and every string that its charts may draw."""

    def drawn(value, key=""):
        if isinstance(value, dict | list):
            pairs = value.items() if isinstance(value, dict) else ((key, one) for one in value)
            return [text for name, one in pairs for text in drawn(one, name)]
        return [value] * (isinstance(value, str) and key in ("name", "x", "y", "text", "hovertext"))

    whole = html_of(shown, b"")
    body = whole[whole.index("<body>") : whole.index("<script>")]
    charts = json.loads(re.search(r"const charts = (.*);\n", whole[-1_000_000:])[1])
    return html.unescape(re.sub(r"<[^>]*>", " ", body + " ".join(drawn(charts))))


@pytest.mark.parametrize("kind", [*JOBS, "confidence"])
def test_no_page_shows_a_raw_name(kind):
    shown = page("plan", confidence=True) if kind == "confidence" else page(kind)
    text = readable_text(shown)
    assert ("my_park" in text) == (kind not in ("price game", "model"))
    own = ["my_park"]
    if kind == "model":
        model = result(kind)
        own = [*model.design, *model.study.model, model.name, model.study.source.split("/")[-1]]
    for name in sorted(own, key=len, reverse=True):
        text = text.replace(name, "")
    assert re.findall(r"\S*(?:\w_\w|[a-z]{2}\.[a-z]{2}|--[a-z]|`|\w=)\S*", text) == []


@pytest.mark.parametrize("schema", [Study, GameStudy, ModelStudy])
def test_every_key_has_a_label(schema):
    def keys(kind, key):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            for name, field in kind.model_fields.items():
                yield (*key, name)
                yield from keys(field.annotation, (*key, name))
        elif typing.get_origin(kind) is dict:
            yield from keys(typing.get_args(kind)[1], (*key, "x"))
        elif typing.get_origin(kind) is not list:
            for inner in typing.get_args(kind):
                yield from keys(inner, key)

    labels = Labels(schema.model_construct())
    texts = [labels.of(key).text for key in keys(schema, ())]
    assert len(texts) > 15 and [text for text in texts if re.search(r"[_.]", text)] == []


def test_a_warning_keeps_its_meaning_and_the_users_names():
    park = {"technology": "wind", "price_per_mwh": 60}
    labels = Labels(h2decomp.load_study({"ppa": {"north sea_1": park, "base_y": park}}))
    said = "PPA base_y: set ppa.north sea_1.size_mwp.max, or risk.beta=0.5, in grid.csv."
    assert labels.in_text(said) == (
        "PPA base_y: set “PPA north sea_1: size, upper limit”, or "
        "“Risk: weight of the bad years” = 50 %, in grid.csv."
    )


def test_changed_assumptions_come_first_and_the_rest_is_folded():
    report = build_report(result("finance"), result("plan"))
    changed, kept, later = (
        {row[0]: row[1:] for row in report.tables[f"{name}_assumptions"].values.tolist()}
        for name in ("changed", "default", "later")
    )
    assert changed["PPA my_park: price"] == ["60 USD/MWh", "not set"]
    assert (
        changed["Grid: network tariff"] == ["TURPE 7", "none"] and not changed.keys() & kept.keys()
    )
    assert kept["Finance: discount rate"] == ["5 %"]
    assert later["Offtake: hydrogen price"] == ["9 USD/kg", "not set", "financing"]
    assert f"<summary>The {len(kept)} assumptions" in html_of(report._page, b"")


@pytest.mark.parametrize(("paths", "shown"), [([], 2), (["years"], 0)])
def test_settings_for_synthetic_years_are_shown_only_where_they_count(paths, shown):
    park = {"price_per_mwh": 60, "synthetic_capacity_factor": 0.3}
    study = Study(scenarios={"paths": paths, "synthetic": {"seed": 7}}, ppa={"park": park})
    changed = assumptions(study).blocks[0]
    assert sum("synthetic" in row[0] for row in changed.rows) == shown


def test_a_plans_first_screen():
    plan, test, shown = result("plan"), result("evaluation"), page("plan")
    investment, cost, earned, years = shown.key_figures
    assert shown.headline.startswith(
        f"Build {plan.design['electrolyser_mw']:.2f} MW of electrolyser"
    )
    assert investment.value == f"{sum(one.investment or 0 for one in plan.plan) / 1e6:.2f}"
    assert cost.value == f"{test.lcoh.mean:.2f}" and earned.value == "-"
    assert f"{test.lcoh.best:.2f} to {test.lcoh.worst:.2f}" in cost.note
    assert years.value == "0" and "No real year" in shown.alerts[0]
    items, risks = test.lcoh.breakdown, dict(shown.risks.rows)
    power = 0.1 * (items["day_ahead"] + items["futures"])
    assert risks["Day-ahead and futures prices 10 % higher than assumed"] == f"{power:.2f} USD/kg"
    sizes = [float(size.split()[0]) for size in risks.values()]
    assert len(sizes) == 3 and sizes == sorted(sizes, reverse=True)


def test_supplied_years_are_counted_and_few_risks_are_not_padded():
    free = {f"{table}.capex_per_mw": 0 for table in ("electrolyser", "grid")}
    years = {"price": [[50, 60]] * 24, "demand": [[1, 1]] * 24}
    plan = h2decomp.solve_study(Study(), scenarios=years, overrides=free | {"storage.size_mwh": 0})
    shown = build_report(plan)._page
    assert (shown.key_figures[3].value, shown.key_figures[3].unit) == ("2", "short periods")
    assert shown.alerts == [] and "only two risks" in shown.risks.title
    # A kilogram takes 1 / (0.56 * 30) MWh, at 55 on average and at 60 in the worst year.
    assert [size for _, size in shown.risks.rows] == ["0.33 EUR/kg", "0.30 EUR/kg"]


@pytest.mark.parametrize("order", [1, -1])
def test_plan_operation_and_finance_are_one_story(order):
    kinds = ["plan", "evaluation", "operation", "finance"]
    plan, test, operation, funded = map(result, kinds)
    report = build_report(*map(result, kinds[::order]))
    shown = report._page
    titles = [section.title for section in shown.sections]
    assert len(titles) == len(set(titles)) and not any(one.opens for one in shown.sections)
    assert shown.key_figures[2].value == f"{100 * funded.equity_irr:.1f}"
    steps = report.tables["lcoh_bridge"]
    levels = [plan.lcoh.mean, test.lcoh.mean, operation.lcoh.mean, funded.real_lcoh, funded.lcoh]
    assert list(steps[steps.iloc[:, 1].isna()].iloc[:, 2]) == approx(levels, abs=5e-4)
    assert steps.iloc[0, 2] + steps.iloc[:, 1].sum() == approx(steps.iloc[-1, 2])
    loss = funded.npv - funded.tornado[0].npv_low
    assert shown.risks.rows[0] == (
        "Hydrogen price 10 % lower than assumed",
        f"{loss / 1e6:.2f} million USD",
    )
    words = Labels(plan.study).in_text
    for warning in (words(text) for kind in kinds for text in result(kind).warnings):
        assert any(one.endswith(warning) for one in shown.warnings)
    assert "returns_of_4" in report.tables or order == -1


def test_the_financing_of_another_plan_is_kept_apart():
    plan = result("plan")
    dearer = plan.model_copy(update={"lcoh": plan.lcoh.model_copy(update={"mean": 99.0})})
    for other in (result("phases"), dearer):  # the second has the same sizes
        shown = build_report(other, result("finance"))._page
        assert shown.key_figures[2].value == "-" and "another plant or plan" in shown.alerts[-1]
        (apart,) = (one.opens for one in shown.sections if one.opens)
        assert apart.key_figures[2].label == "Return on equity (IRR)" and apart.warnings


def with_gap(found, gap):
    solver = found.study.solver.model_copy(update={"gap": gap})
    return found.model_copy(update={"study": found.study.model_copy(update={"solver": solver})})


@pytest.mark.parametrize(
    ("kind", "finding", "no_finding"),
    [
        ("frontier", "lowers the cost of those years by", "changes neither the mean cost"),
        ("sweep", "runs from", "its differences are within the solver's gap"),
        ("comparison", "a year, for a risk-neutral", "would save nothing beyond the solver's gap"),
        ("comparison", "the lowest mean cost", "all policies, alike within the solver's gap"),
        ("phases", "For year 5 (b), add", "Later additions are within the solver's gap"),
    ],
)
def test_a_difference_within_the_gap_is_no_finding(kind, finding, no_finding):
    exact, loose = (page_of(with_gap(result(kind), gap)).text() for gap in (1e-9, 0.9))
    assert finding in exact and no_finding not in exact and no_finding in loose
    assert finding not in loose or finding == "the lowest mean cost"


def test_values_within_the_gap_are_marked_but_keep_their_numbers():
    report = build_report(loose := with_gap(result("comparison"), 0.9))
    assert page_of(loose).text().count("within gap") == 4 * len(loose.metrics) > 0
    savings = [one.mean_saving for one in loose.metrics]
    assert list(report.tables["metrics"]["Mean (EUR/kg)"]) == savings
    assert "The effect of “Finance: tax rate” is within" in page_of(result("tornado")).text()
