"""What a board reads first: what to build, what it costs and what it earns."""

from h2decomp.common.text_tables import counted, format_amount, format_number, percent
from h2decomp.finance.results import Financing
from h2decomp.report.gaps import gap_of
from h2decomp.report.page import KeyFigure
from h2decomp.report.pages.phases import later_building
from h2decomp.report.pages.real_years import real_years_figure, synthetic_alerts
from h2decomp.report.phrases import NO_LCOH, builds_nothing, equipment_of, listed, money
from h2decomp.report.story import Story, phases_or_whole
from h2decomp.results.plans import Evaluation
from h2decomp.solve.progress import Status

_PPAS_NAMED = 2


def headline(story: Story) -> str:
    run, plan = story.first, story.plan
    if run.profit and builds_nothing(run):
        return "Build nothing: no plant pays at this price."
    words = [
        f"{'Build' if plan else 'The plant has'} {listed(equipment_of(run.plan)) or 'nothing'}."
    ]
    gap = gap_of(plan, plan.lower_bound, plan.study.solver.gap).a_year if plan else 0.0
    words += later_building(run, gap)
    if volumes := [one.kg for one in run.plan if one.key.startswith("volume_") and one.kg]:
        verb = "Contract to deliver" if plan else "It delivers"
        words.append(f"{verb} {sum(volumes):,.0f} kg of hydrogen an hour.")
    if hedges := _hedges(run):
        words.append(f"{'Fix' if plan else 'It fixes'} the price of power with {listed(hedges)}.")
    return " ".join(words)


def key_figures(story: Story) -> list[KeyFigure]:
    return [_investment(story), _cost(story), _return(story), real_years_figure(story.runs)]


def alerts(story: Story) -> list[str]:
    """What overturns the key figures, and so cannot wait for the warnings."""
    found = synthetic_alerts({name: [run] for name, run in story.runs.items()})
    if (plan := story.plan) and plan.status is not Status.OPTIMAL:
        better = "" if plan.gap is None else f" by up to {100 * plan.gap:.2g} %"
        found.append(
            f"The search stopped early: the plan is NOT proven best. Another may do better{better}."
        )
    if plan and plan.at_default_bound:
        found.append("A size or a contract is limited only by a default bound: see the warnings.")
    # The debt capacity allows a breach in one lifetime of ten.
    if (funded := story.financing) and funded.debt and funded.covenant_breach_chance > 0.1:
        found.append(
            f"The debt breaks the lender's covenant in {100 * funded.covenant_breach_chance:.0f} % "
            "of the simulated lifetimes, and the return assumes that it is lent all the same."
        )
    return found


def _hedges(run: Evaluation) -> list[str]:
    chosen = sorted((one for one in run.plan if one.hedged_mwh), key=lambda one: -one.hedged_mwh)
    ppas = [one for one in chosen if one.key.startswith("ppa_")]
    named = [f"{format_amount(one.value)} {one.unit} of {one.label}" for one in ppas[:_PPAS_NAMED]]
    if smaller := len(ppas) - len(named):
        named.append(counted(smaller, "smaller PPA"))
    if futures_mwh := sum(one.hedged_mwh for one in chosen if one not in ppas):
        named.append(f"{format_amount(futures_mwh)} MWh a year of futures")
    return named


def _money_figure(amount: float, currency: str, label: str, note: str) -> KeyFigure:
    value, unit = money(amount, currency).split(" ", 1)
    return KeyFigure(value, unit, label, note)


def _investment(story: Story) -> KeyFigure:
    run, currency = story.first, story.first.currency
    if funded := story.financing:
        at_start = sum(funded.capital.values())
        later = sum(sum(one.expansion.values()) for one in funded.phases)
        sources = {"equity": funded.equity, "debt": funded.debt, "grant": funded.grant}
        parts = [f"{100 * part / at_start:.0f} % {name}" for name, part in sources.items() if part]
        note = f"Paid by {listed(parts)}." if parts else ""
    elif all(one.investment is None for one in run.plan):
        return KeyFigure("-", "", "Investment", "This result does not record it. Solve again.")
    else:
        at_start, *added = (
            sum(one.investment or 0.0 for one in phase.plan) for phase in phases_or_whole(run)
        )
        later, note = sum(added), "The equipment and its grid connection."
    more = f" Later phases add {money(later, currency)}." * (later >= 0.5)
    return _money_figure(at_start, currency, "Investment", note + more)


def _cost(story: Story) -> KeyFigure:
    (years, run), funded = story.last, story.financing
    lcoh, unit, label = run.lcoh, f"{run.currency}/kg", "Cost of hydrogen, real"
    count = counted(len(run.scenarios), f"{years} year")
    ends = f"{lcoh.best:.2f} to {lcoh.worst:.2f}"
    if funded and funded.real_lcoh is not None:
        p90 = format_number(funded.p90.real_lcoh, ".2f")
        note = f"As financed; at most {p90} in nine lifetimes of ten."
        before = f" Single years, before financing: {ends}." * lcoh.exists
        return KeyFigure(f"{funded.real_lcoh:.2f}", unit, label, note + before)
    if not lcoh.exists:
        return KeyFigure("-", "", label, NO_LCOH)
    note = (
        f"From {ends} over {count}."
        if len(run.scenarios) > 1
        else f"In {count}, which gives no range."
    )
    return KeyFigure(f"{lcoh.mean:.2f}", unit, label, note)


def _return(story: Story) -> KeyFigure:
    if story.financing:
        return _equity_return(story.financing)
    run = story.last[1]
    if not run.profit:
        return KeyFigure("-", "", "Return", "This report holds no financing of the plan.")
    worst = money(run.profit.worst, run.currency)
    note = f"After the cost of capital; {worst} in the worst year. Not yet financed."
    return _money_figure(run.profit.mean, run.currency, "Profit a year", note)


def _equity_return(found: Financing) -> KeyFigure:
    price = f"At {found.hydrogen_price_per_kg:,.2f} {found.currency}/kg"
    if len({one.hydrogen_price_per_kg for one in found.phases}) > 1:
        price = "At each phase's price"
    elif found.hydrogen_price_per_kg == found.target_price_per_kg:
        price += ", the least that earns the target IRR"
    if found.equity_irr is None:
        note = f"{price}. The cash flows have no single IRR."
        return _money_figure(found.npv, found.currency, "The owners' NPV", note)
    note = f"{price}. The NPV is {money(found.npv, found.currency)}."
    if (p90 := percent(found.p90.equity_irr)) is not None:
        note += f" At least {p90:z.1f} % in nine lifetimes of ten."
    return KeyFigure(f"{100 * found.equity_irr:z.1f}", "%", "Return on equity (IRR)", note)
