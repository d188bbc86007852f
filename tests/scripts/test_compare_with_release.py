import runpy

import pytest
from helpers import ROOT

compare = runpy.run_path(str(ROOT / "scripts" / "compare_with_release.py"))["compare"]
PLAN = {"objective": 1000.0, "gap": 1e-4, "scenarios": [{"name": "a", "costs": {"ppas": 1.0}}]}


@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        ({"objective": 1000.09, "a_new_key": 1}, "same"),
        ({"objective": 1000.11}, "DIFFERENT"),
        ({"objective": 999.89}, "DIFFERENT"),
        ({"objective": 1000.5, "gap": 1e-3}, "same"),
        ({"scenarios": [{"name": "a", "costs": {}}]}, "MISSING scenarios.costs.ppas"),
    ],
)
def test_a_lost_key_or_an_objective_beyond_the_gaps_is_reported(changes, verdict):
    assert [row[-1] for row in compare(PLAN, PLAN | changes)] == [verdict]


def test_the_price_game_is_compared_by_its_exact_revenue_and_its_commitment():
    commitment = {"risk_adjusted_revenue": 90.0, "gap": 1e-7}
    game = {"kind": "price", "revenue": {"spot": 100.0}, "commitment": commitment}
    rows = compare(game, game | {"revenue": {"spot": 100.001}})
    assert {row[0]: row[-1] for row in rows} == {"revenue": "DIFFERENT", "commitment": "same"}
