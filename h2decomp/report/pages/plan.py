"""What a plan builds and contracts, and what is proven of it."""

from h2decomp.report import plots
from h2decomp.report.page import AMOUNT, TEXT, Block, Chart, Section, Table
from h2decomp.report.phrases import builds_nothing, in_kg, label_of, money
from h2decomp.results.plans import Evaluation, Result
from h2decomp.solve.progress import Status


def findings(result: Result) -> list[str]:
    risk = result.study.risk
    cost = "cost less sales" if result.profit else "cost"
    aim = f"the mean {cost}"
    if risk.beta and risk.alpha:
        tail = f"{100 * (1 - risk.alpha):.3g} %"
        aim = f"the {cost}, with {100 * risk.beta:.3g} % of the weight on the worst {tail} of years"
    words = [f"The plan aims to minimise {aim}."]
    if result.status is Status.OPTIMAL:
        within = f"{100 * result.study.solver.gap:.2g} %"
        words = [f"The plan minimises {aim}. On the planning years it is proven best to {within}."]
    if own := outcome(result):
        words += [own, "The plan was fitted to those years, so others may cost more."]
    return words


def outcome(run: Evaluation) -> str:
    """What hydrogen costs on the years that were just named."""
    if not run.lcoh.exists or builds_nothing(run):
        return ""
    words = (
        f"There, hydrogen costs {run.lcoh.mean:.2f} {run.currency}/kg on average and "
        f"{run.lcoh.worst:.2f} at worst, and {100 * run.green_share:.0f} % of it is green."
    )
    if run.profit:
        words += f" The profit is {money(run.profit.mean, run.currency)} a year."
    return words


def sizes_section(run: Evaluation) -> Section:
    built = [item for item in run.plan if item.price_per_mwh is None]
    rows = [(label_of(one), one.value, one.unit + in_kg(one), one.investment) for one in built]
    columns = {"Item": TEXT, "Size": AMOUNT, "Unit": TEXT, f"Investment ({run.currency})": ",.0f"}
    return Section("What to build", [Table("sizes", "What to build", columns, rows)])


def hedge_sections(run: Evaluation) -> list[Section]:
    if not (offered := [item for item in run.plan if item.price_per_mwh is not None]):
        return []
    blocks: list[Block] = [
        "A hedge fixes the price of power before the year is known. The hedges cover "
        f"{100 * run.hedge_ratio:.0f} % of the power that the demand needs. A park's profile cost "
        "is what it takes, on the day-ahead market, to turn a MWh of its output into the demand's "
        "shape."
    ]
    offered.sort(key=lambda item: -item.hedged_mwh)
    if chosen := [item for item in offered if item.value]:
        volumes = {"Hedged": [item.hedged_mwh / 1000 for item in chosen]}
        labels = list(map(label_of, chosen))
        spec = plots.bar_plot(volumes, labels, "Expected power (GWh a year)", "Contract")
        blocks.append(Chart("hedges", "The hedge portfolio", spec))
    profile = {f"ppa_{name}_mwp": cost for name, cost in run.profile_costs.items()}
    columns = {"Contract": TEXT, "Size": AMOUNT, "Unit": TEXT, "Power (MWh a year)": ",.0f"}
    columns |= {f"{price} ({run.currency}/MWh)": ",.2f" for price in ("Price", "Profile cost")}
    rows = [
        (label_of(i), i.value, i.unit, i.hedged_mwh, i.price_per_mwh, profile.get(i.key))
        for i in offered
    ]
    return [Section("What to contract", [*blocks, Table("hedges", "All on offer", columns, rows)])]
