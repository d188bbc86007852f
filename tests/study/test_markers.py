"""What a key affects is read from its markers, and a key without any affects everything."""

import pytest

from h2decomp import Study, load_study
from h2decomp.scenarios.loading import source_of
from h2decomp.study.files import with_overrides
from h2decomp.study.finance import Finance
from h2decomp.study.markers import Keeps, keys_affecting, path_keys

S, C, R, O, P = Keeps.SCENARIOS, Keeps.CUTS, Keeps.CHECKPOINT, Keeps.OPERATION, Keeps.PLANNING  # noqa: E741
BASE = with_overrides(Study(), {"ppa": {"a.b": {"price_per_mwh": 50}}, "battery": {}})


@pytest.mark.parametrize(
    ("key", "value", "kept"),
    [
        ("name", "other", {S, C, R, O}),
        ("risk.beta", 0.1, {S, C}),
        ("finance.discount_rate", 0.1, {S, C, O}),
        ("finance.tax_rate", 0.1, {S, C, R, O, P}),
        ("operation.seed", 5, {S, C, R, P}),
        ("solver.gap", 0.1, {S, C, R}),
        ("solver.threads", 3, {S, C, R, O}),
        ("solver.cuts", "single", {S, C}),
        ("storage.capex_per_kg", 1, {S, C}),
        ("battery.size_mw.max", 1, {S, C}),
        ("battery.initial_share", 0.1, {S}),
        ('ppa."a.b".price_per_mwh', 1, {S, O}),
        ('ppa."a.b".technology', "wind", set()),
        ("offtake.kg_per_mwh", 25, set()),
        ("scenarios.price", "p*", {R}),
    ],
)
def test_what_stays_valid_when_a_key_changes(key, value, kept):
    changed = with_overrides(BASE, {key: value})
    assert {w for w in Keeps if keys_affecting(BASE, w) == keys_affecting(changed, w)} == kept


@pytest.mark.parametrize("what", Keeps)
def test_a_new_key_that_says_nothing_affects_everything(what):
    class NewFinance(Finance):
        new_key: float = 0.0

    class NewStudy(Study):
        finance: NewFinance = NewFinance()
        new_key: float = 0.0

    assert {"new_key", "finance.new_key"} <= keys_affecting(NewStudy(), what).keys()


@pytest.mark.parametrize(
    ("change", "is_shared"),
    [
        ({"electrolyser.efficiency": 0.6, "offtake.shortfall_penalty": 5}, True),
        ({"market.flat_price_per_mwh": 5}, False),
        ({"offtake.volume_mw": 5}, False),
        ({"grid.tariff": "turpe7"}, False),
        ({"scenarios.synthetic.seed": 5}, False),
    ],
)
def test_variants_share_scenarios_only_if_they_would_load_the_same(change, is_shared):
    plain = load_study(overrides={"grid.tariff": "none", "futures.calendar": "paper"})
    assert (source_of(plain, False) == source_of(with_overrides(plain, change), False)) == is_shared


def test_every_key_that_holds_paths_is_marked():
    assert path_keys(Study) == [
        "scenarios.paths",
        "scenarios.recipe",
        "electrolyser.availability.file",
        "grid.import_limit_mw.file",
        "grid.export_limit_mw.file",
        "grid.slot_number.file",
        "buyer.*.demand_mw.file",
        "buyer.*.demand_kg_per_hour.file",
        "heat.limit_mw.file",
        "oxygen.limit_kg_per_hour.file",
        "green.grid_emissions_kg_per_mwh.file",
        "component.*.source",
        "component.*.series.*.file",
        "testing.scenarios",
        "policy.*.scenarios",
        "compare.test_sets.*",
    ]
