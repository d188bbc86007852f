"""The field's instances, against their published or independently computed optima."""

import pytest

from h2decomp import InputError, assess_confidence, solve_model

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "optimum", "last_digit"),
    [
        ("lands", 381.853333, 1e-6),
        ("pgp2", 447.324345, 1e-6),
        ("cep", 355_158.2988, 1e-4),
        ("baa99", -238.778298, 1e-6),
        ("fxm2_6", 18_416.7590, 1e-4),
        ("pltexpA2", -9.479354, 1e-6),
        ("stocfor2", -39_772.4477, 1e-4),
        ("sslp_5_25_50", -121.60, 1e-6),
        ("sslp_15_45_5", -262.40, 1e-6),
    ],
)
def test_benders_reaches_the_optimum(shared, name, optimum, last_digit):
    result = solve_model(shared / "data/smps" / name, overrides={"solver.gap": 1e-8})
    assert result.status == "optimal"
    assert result.lower_bound - last_digit <= optimum <= result.objective + last_digit


def test_all_32768_scenarios_of_4node(shared):
    result = solve_model(shared / "data/smps/4node")
    assert (result.status, len(result.scenarios)) == ("optimal", 32_768)
    assert result.lower_bound - 1e-3 <= 446.856 <= result.objective + 1e-3


@pytest.mark.parametrize(("name", "optimum"), [("dcap233_200", 1834.57), ("sizes3", 224_433.73)])
def test_progressive_hedging_proves_one_per_cent(shared, name, optimum):
    result = solve_model(shared / "data/smps" / name, overrides={"solver.gap": 0.01})
    assert (result.method, result.status) == ("ph", "optimal")
    assert result.lower_bound <= optimum <= result.objective + 0.02


@pytest.mark.parametrize(("name", "optimum"), [("gbd", 1655.628), ("lands3", 225.624)])
def test_confidence_intervals_hold_the_published_optimum(shared, name, optimum):
    found = assess_confidence(solve_model(shared / "data/smps" / name, 500))
    lower, upper = found.lower_bound, found.upper_bound
    assert lower.mean - lower.half_width <= optimum <= upper.mean + upper.half_width
    assert upper.mean + upper.half_width - lower.mean + lower.half_width < 0.05 * optimum


@pytest.mark.parametrize("name", ["4node", "20term", "baa99-20", "ssn", "storm", "cap41"])
def test_a_small_sample_agrees_with_its_extensive_form(shared, name):
    ours, truth = (
        solve_model(shared / "data/smps" / name, 5, overrides={"solver.method": method})
        for method in ("benders", "ef")
    )
    assert ours.status == "optimal" and ours.lower_bound <= truth.objective + 1e-6
    assert ours.objective == pytest.approx(truth.objective, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_an_optimum_of_zero_with_a_free_first_stage(shared, seed):
    """A network that is planned for two draws of ssn leaves nothing unserved."""
    result = solve_model(shared / "data/smps/ssn", 2, seed=seed)
    assert result.status == "optimal" and result.objective == pytest.approx(0, abs=1e-6)


def test_three_stages_are_refused_by_name(shared):
    with pytest.raises(InputError, match=r"pltexpA3\.tim: has 3 periods .* two stages"):
        solve_model(shared / "data/smps/pltexpA3")
