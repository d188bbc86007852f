"""Phrases that the terminal and the pages share."""

from collections.abc import Iterable

from h2decomp.common.errors import some_of
from h2decomp.common.text_tables import counted, format_amount
from h2decomp.report.labels import with_items_in_words
from h2decomp.results.plans import Evaluation, Performance, PlanItem, Result
from h2decomp.results.runs import ModelResult
from h2decomp.solve.progress import Status

_STOPS = {
    Status.TIME_LIMIT: "stopped at the time limit",
    Status.INTERRUPTED: "interrupted",
    Status.STALLED: "the bounds stopped moving",
    Status.UNCERTIFIED: "a second pricing of the plan refuted its certificate",
}
_NOT_BUILT = ("subscribed_", "export_above_", "electrolyser_modules", "volume_")
NO_LCOH = "In some year no hydrogen is sold, so there is no cost per kilogram."


def certificate(result: Result | ModelResult, how: str) -> str:
    gap = "no bound yet" if result.gap is None else f"gap {result.gap:.1e}"
    effort = f"{counted(result.iterations, 'iteration')} in {result.seconds:.1f} s ({how})"
    if result.status is Status.OPTIMAL:
        return f"Optimal: {gap}, after {effort}."
    return f"NOT proven optimal, {_STOPS[result.status]}: {gap}, after {effort}."


def years_of(evaluation: Evaluation) -> str:
    noun = "SYNTHETIC scenario" if evaluation.synthetic else "scenario"
    years = f"{counted(len(evaluation.scenarios), noun)} of {evaluation.hours:,} hours"
    if evaluation.phases:
        years += f" in {counted(len(evaluation.phases), 'phase')}"
    if evaluation.source_years:
        real = evaluation.source_years
        return f"{years}, generated from {counted(len(real), 'real year')} ({some_of(real)})"
    return f"{years}: made-up data, for trials only" if evaluation.synthetic else years


def money(amount: float, currency: str) -> str:
    """Rounded as a board paper would, such as "9.26 million EUR"."""
    if abs(amount) >= 1e6:
        return f"{amount / 1e6:,.{1 if abs(amount) >= 1e8 else 2}f} million {currency}"
    return f"{round(float(f'{amount:.3g}')):,} {currency}"


def label_of(item: PlanItem) -> str:
    return with_items_in_words(item.label)


def in_kg(item: PlanItem) -> str:
    return f" ({item.kg:,.0f} kg{'/h' * (item.unit == 'MW')})" if item.kg else ""


def equipment_of(plan: Iterable[PlanItem]) -> list[str]:
    """Each size that is built, such as "5.00 MW of electrolyser"."""
    return [
        f"{format_amount(item.value)} {item.unit} of {item.label[0].lower()}{item.label[1:]}"
        for item in plan
        if item.price_per_mwh is None and item.value and not item.key.startswith(_NOT_BUILT)
    ]


def builds_nothing(performance: Performance) -> bool:
    return not (
        performance.design_cost or performance.design["electrolyser_mw"] or performance.hedge_ratio
    )


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
