"""Solves the price game, its sensitivity sweeps and the owner's forward commitment."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.launch import world
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.price_game.equilibrium import (
    break_even_co2_price,
    diesel_parity_per_mwh,
    equilibrium_of,
    refuse_unfit_band,
)
from h2decomp.price_game.follower import verified_shadow_prices
from h2decomp.price_game.forward_commitment import CommitmentRecourse
from h2decomp.price_game.hydropower_scenarios import HydropowerYear, load_hydropower_years
from h2decomp.price_game.milp import big_ms, solve_milp
from h2decomp.price_game.results import Commitment, Outcome, Pricing, SweepPoint
from h2decomp.price_game.study import Game, GameStudy, load_game
from h2decomp.results.folder import claim_for_result, saved
from h2decomp.solve.progress import Progress
from h2decomp.solve.risk import RiskMeasure
from h2decomp.solve.runtime.threads import threaded_job
from h2decomp.study.toml_files import Overrides, PathLike, Paths, with_paths

_COMMITMENT_GAP = 1e-7
_IMPLAUSIBLE_DIESEL_PER_MWH = 5.0
_BAND_STEP_MW = 1e-3


@holding_locks()
def price_hydrogen(
    study: PathLike,
    *,
    scenarios: Paths | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
) -> Pricing:
    """Solve the bilevel game in which a hydropower owner prices hydrogen for a fleet.

    The game is solved on the first scenario. If there are several, the owner's best forward
    commitment over all of them is found too.

    Parameters
    ----------
    study
        The path of a TOML file with a `[game]` table.
    scenarios
        Files or folders of spot prices and generation, in place of the study's.
    overrides
        Study keys to change, such as `{"game.co2_price": 255}`.
    out
        A folder in which to save the result.
    force
        Whether to replace an earlier result in `out`.

    Returns
    -------
    Pricing
        The owner's revenues, the hydrogen price, the break-even CO2 price, the sensitivity sweeps
        and the commitment.

    Examples
    --------
    >>> import h2decomp
    >>> study_file = h2decomp.init_study("river", example="hydropower")
    >>> game = h2decomp.price_hydrogen(study_file, overrides={"scenarios.count": 1})
    >>> round(game.break_even_co2_price, 1)
    242.5
    """
    if isinstance(study, Mapping) or isinstance(scenarios, Mapping):
        raise InputError("the price game reads its study and its years from files. Give paths.")
    game = world().on_root(load_game, study, with_paths(overrides, "scenarios.paths", scenarios))
    return saved(
        claim_for_result(out, force), lambda _: threaded_job(None, partial(_solve_game, game))
    )


def _solve_game(study: GameStudy, ranks: Ranks) -> Pricing:
    notes, game = Notes(ranks.is_root), study.game
    years = ranks.together(lambda: load_hydropower_years(study, notes))
    refuse_unfit_band(game, year := years[0])
    if 0 < game.diesel_price < _IMPLAUSIBLE_DIESEL_PER_MWH:
        notes.warn(
            f"Diesel at {game.diesel_price:g} {study.currency}/MWh is nearly free, so that looks "
            f"like its price per kWh. Try game.diesel_price={1000 * game.diesel_price:g}."
        )
    commitment = _commitment(study, years, ranks) if len(years) > 1 else None
    exact = game.model_copy(update={"method": "exact"})
    gaps = year.spot_per_mwh.clip(0) / game.efficiency - diesel_parity_per_mwh(game)
    firsts = {name: _first_profitable_year(game, path) for name, path in game.all_co2_paths.items()}
    return Pricing(
        **dict(ranks.on_root(_outcome, game, year)),
        name=study.name,
        currency=study.currency,
        scenario=year.name,
        synthetic=not study.scenarios.paths,
        hours=len(year.spot_per_mwh),
        band_shadow_price=_band_shadow_price(game, year),
        spot_gaps=np.percentile(gaps, range(101)).tolist(),
        first_profitable_year=next(iter(firsts.values()), None),
        first_profitable_years=firsts,
        sweeps=ranks.on_root(_sweeps, study, exact, year),
        commitment=commitment,
        notes=notes.notes,
        warnings=notes.warnings,
        study=study,
    )


def _outcome(game: Game, year: HydropowerYear) -> Outcome:
    is_milp = game.method == "milp"
    found = solve_milp(game, year, big_ms(game, year)) if is_milp else equilibrium_of(game, year)
    shadow_prices = verified_shadow_prices(game, year, found)
    if is_milp:
        # There an hour that sells nothing may carry any price, so ask the fleet at diesel parity.
        parity = np.full(len(found.spot_mw), diesel_parity_per_mwh(game))
        shadow_prices = verified_shadow_prices(game, year, replace(found, price_per_mwh=parity))
    shadow = float(shadow_prices.max())
    revenue, sold_mwh = found.revenue(game, year), float(found.hydrogen_mw.sum())
    power = {"spot": float(found.spot_mw.sum()), "futures": found.futures_mw * len(found.spot_mw)}
    curtailed = float(year.generation_mw.sum()) - sum(power.values()) - sold_mwh / game.efficiency
    return Outcome(
        revenue=revenue,
        energy_mwh=power | {"hydrogen": sold_mwh, "curtailed": max(round(curtailed, 6), 0.0)},
        hydrogen_price=revenue["hydrogen"] / sold_mwh if sold_mwh > 1e-6 else None,
        fleet_shadow_price=shadow,
        opportunity_cost=game.future_price / game.efficiency,
        profitability_gap=game.future_price / game.efficiency - shadow,
        full_load_hours=sold_mwh / (float(year.demand_mw.max()) or 1),
        break_even_co2_price=break_even_co2_price(game),
    )


def _band_shadow_price(game: Game, year: HydropowerYear) -> float:
    """The revenue per MWh of the firm band's last MW, by a finite difference."""
    less = game.model_copy(update={"band_mw": game.band_mw - _BAND_STEP_MW})
    if less.band_mw <= 0:
        return 0.0
    whole, part = (sum(equilibrium_of(g, year).revenue(g, year).values()) for g in (game, less))
    return round((whole - part) / _BAND_STEP_MW / len(year.spot_per_mwh), 5)


def _sweeps(study: GameStudy, game: Game, year: HydropowerYear) -> dict[str, list[SweepPoint]]:
    def point(start: Game, spot_rise: float | None = None, **changes: float) -> SweepPoint:
        rise = (spot_rise or 0) * (changes.get("co2_price", 0) - game.co2_price)
        risen = replace(year, spot_per_mwh=year.spot_per_mwh + rise)
        outcome = _outcome(start.model_copy(update=changes), risen)
        settings = changes | ({} if spot_rise is None else {"spot_rise": spot_rise})
        return SweepPoint(**dict(outcome), settings=settings)

    values, flexible = study.sweeps, game.model_copy(update={"production": "flexible"})
    co2_prices, future_prices = sorted(values.co2_prices), sorted(values.future_prices)
    return {
        "co2_price": [point(game, co2_price=one) for one in co2_prices],
        "future_price": [point(game, future_price=one) for one in future_prices],
        "efficiency": [
            point(game, efficiency=share, future_price=price)
            for share, price in product(values.efficiencies, future_prices)
        ],
        "flexible": [
            point(flexible, rise, co2_price=one)
            for rise, one in product(values.spot_rises, co2_prices)
        ],
    }


def _first_profitable_year(game: Game, path: dict[int, float]) -> int | None:
    for year in range(min(path), max(path) + 1):
        price = float(np.interp(year, list(path), list(path.values())))
        then = game.model_copy(update={"co2_price": price})
        if game.efficiency * diesel_parity_per_mwh(then) >= game.future_price:
            return year
    return None


def _commitment(study: GameStudy, years: list[HydropowerYear], ranks: Ranks) -> Commitment:
    from h2decomp.solve.mpisppy.wheel import spin_without_spokes
    from h2decomp.solve.settings import Settings

    risk = RiskMeasure(study.risk.alpha, study.risk.beta)
    problem = CommitmentRecourse(study.game, years).problem(risk, ranks)
    solution = spin_without_spokes(problem, Settings(), Progress(_COMMITMENT_GAP))
    design, last, chances = solution.design, solution.log[-1], problem.probabilities
    costs = problem.first_stage.cost @ design + problem.cuts_at(design).costs
    return Commitment(
        status=solution.status,
        futures_mw=design[0],
        hydrogen_mw=design[1],
        risk_adjusted_revenue=-problem.risk.value(costs, chances),
        upper_bound=None if last.bound is None else -last.bound,
        gap=last.gap,
        mean_revenue=-float(chances @ costs),
        cvar_revenue=-problem.risk.cvar(costs, chances),
        revenues=(-costs).tolist(),
        probabilities=chances.tolist(),
    )
