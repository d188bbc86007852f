"""The Stackelberg equilibrium in closed form.

The fleet (the follower) buys hydrogen at any price up to diesel parity, and ties are broken in
favour of the owner (the leader). So the owner asks that price, and only chooses quantities.
"""

from dataclasses import dataclass

import numpy as np

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.price_game.hydropower_scenarios import HydropowerYear
from h2decomp.price_game.study import Game


@dataclass(frozen=True)
class Equilibrium:
    futures_mw: float
    spot_mw: Floats
    hydrogen_mw: Floats
    price_per_mwh: Floats
    """The hydrogen price in each hour."""

    def revenue(self, game: Game, year: HydropowerYear) -> dict[str, float]:
        return {
            "spot": float(self.spot_mw @ year.spot_per_mwh),
            "futures": self.futures_mw * len(self.spot_mw) * game.future_price,
            "hydrogen": float(self.hydrogen_mw @ self.price_per_mwh),
        }


def diesel_parity_per_mwh(game: Game) -> float:
    """The cost of the diesel, with its CO2, that does the work of one MWh of hydrogen."""
    return game.diesel_per_hydrogen * (
        game.diesel_price + game.diesel_co2_t_per_mwh * game.co2_price
    )


def break_even_co2_price(game: Game) -> float | None:
    """The CO2 price above which hydrogen earns more than futures. It may be negative."""
    if not game.diesel_co2_t_per_mwh:
        return None
    diesel_worth = game.future_price / game.efficiency / game.diesel_per_hydrogen
    return (diesel_worth - game.diesel_price) / game.diesel_co2_t_per_mwh


def refuse_unfit_band(game: Game, year: HydropowerYear) -> None:
    lowest = int(year.generation_mw.argmin())
    if game.production == "constant" and year.generation_mw[lowest] < game.band_mw:
        raise InputError(
            f"game.band_mw: {game.band_mw:g} MW is not firm: {year.name} gives only "
            f"{year.generation_mw[lowest]:g} in hour {lowest + 1}. Lower the band."
        )


def equilibrium_of(game: Game, year: HydropowerYear) -> Equilibrium:
    parity, spot = diesel_parity_per_mwh(game), year.spot_per_mwh.clip(0)
    worth, wanted_mw = game.efficiency * parity, year.demand_mw / game.efficiency
    if game.production == "constant":
        drawn_mw = np.full(
            len(spot), min(wanted_mw.min(), game.band_mw) * (worth >= game.future_price)
        )
        futures_mw = game.band_mw - float(drawn_mw[0])
    else:
        futures_mw = _best_futures_mw(game, year, spot, worth)
        drawn_mw = np.minimum(wanted_mw, year.generation_mw - futures_mw) * (worth >= spot)
    left_mw = year.generation_mw - futures_mw - drawn_mw
    prices = np.full(len(spot), parity)
    return Equilibrium(
        futures_mw, left_mw * (year.spot_per_mwh >= 0), game.efficiency * drawn_mw, prices
    )


def _best_futures_mw(game: Game, year: HydropowerYear, spot: Floats, worth: float) -> float:
    """Raise futures until their margin is zero. They displace spot sales, and then hydrogen."""
    points_mw = year.generation_mw - year.demand_mw / game.efficiency
    order, margin = points_mw.argsort(), game.future_price * len(spot) - spot.sum()
    margins = np.append(margin, margin - np.cumsum((worth - spot).clip(0)[order]))
    stops_mw = np.append(0.0, points_mw[order])[margins <= 0]
    most_mw = min(game.band_mw, year.generation_mw.min())
    return float(np.clip(stops_mw[0] if len(stops_mw) else most_mw, 0, most_mw))
