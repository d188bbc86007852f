"""Entry prices: the price below which each hedge that a plan does not buy would be bought."""

from dataclasses import replace

from h2decomp.common.arrays import Floats
from h2decomp.common.errors import InputError
from h2decomp.common.records import Record
from h2decomp.planning.study_variants import PlantWithRecourse, StudyVariants
from h2decomp.plant.needs import of_every_scenario
from h2decomp.scenarios.timeline import HOURS_A_YEAR
from h2decomp.solve.problem import TwoStageProblem

_TRANCHE_SHARE_OF_NEED = 0.002
# A tranche changes the objective by about 1e-4, so the gap must be far below that.
_GAP = 1e-7


class EntryPrice(Record):
    key: str
    label: str
    offered_per_mwh: float
    entry_per_mwh: float | None
    """It is `None` if buying the hedge is infeasible, or if the solve did not finish."""


def entry_prices(
    priced: PlantWithRecourse, design: Floats, cache: StudyVariants
) -> list[EntryPrice]:
    """Force in a small tranche of each hedge, re-optimise, and divide the loss by its MWh."""
    plant, problem = priced.plant, priced.problem()
    solver = plant.study.solver.model_copy(update={"gap": _GAP})
    first = replace(problem.first_stage, start=design)

    def optimum(changed: TwoStageProblem) -> tuple[float, Floats] | None:
        try:
            solution = plant.ranks.job(lambda own: cache.solve(replace(changed, ranks=own), solver))
        except InputError:
            return None
        objective = solution.log[-1].objective
        is_proven = solution.status == "optimal" and objective is not None
        return (float(objective or 0), solution.design) if is_proven else None

    output_mwh = HOURS_A_YEAR * of_every_scenario(
        lambda year: list(plant.ppas.payments(year)[0] / year.hours),
        plant.scenarios,
        plant.ranks,
    )
    base, prices = optimum(replace(problem, first_stage=first)), []
    for at, hedge in enumerate(plant.decisions):
        if hedge.hedge_price_per_mwh is None or not hedge.hedged_mwh:
            continue
        tranche = _TRANCHE_SHARE_OF_NEED * plant.needs.yearly_power_mwh / hedge.hedged_mwh
        if not design[at] < tranche <= hedge.upper:
            continue
        lower, upper, entry = first.lower.copy(), first.upper.copy(), None
        lower[at] = upper[at] = tranche
        forced = replace(priced.problem(), first_stage=replace(first, lower=lower, upper=upper))
        if base and (found := optimum(forced)):
            bought_mwh = tranche
            if hedge.key in plant.ppas.keys:
                weights = plant.risk.weights(forced.cuts_at(found[1]).costs, forced.probabilities)
                bought_mwh *= float(weights @ output_mwh[:, plant.ppas.keys.index(hedge.key)])
            entry = hedge.hedge_price_per_mwh - (found[0] - base[0]) / bought_mwh
        prices.append(
            EntryPrice(
                key=hedge.key,
                label=hedge.label,
                offered_per_mwh=hedge.hedge_price_per_mwh,
                entry_per_mwh=entry,
            )
        )
    return prices
