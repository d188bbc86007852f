"""A plan's true optimality gap, and the entry prices of the hedges that it does not buy."""

from h2decomp.experiments.confidence import Confidence
from h2decomp.experiments.instance_confidence import InstanceConfidence
from h2decomp.report.labels import with_items_in_words
from h2decomp.report.page import TEXT, Block, Page, Section, Table
from h2decomp.report.pages.costs import figures_table
from h2decomp.report.phrases import years_of


def confidence_section(confidence: Confidence) -> Section:
    currency, blocks = confidence.test.currency, list[Block](_findings(confidence))
    columns = {"Hedge": TEXT, f"Offered at ({currency}/MWh)": ",.2f"}
    columns |= {f"Worth buying below ({currency}/MWh)": ",.2f"}
    rows = [
        (with_items_in_words(one.label), one.offered_per_mwh, one.entry_per_mwh)
        for one in confidence.entry_prices
    ]
    if rows:
        blocks.append(Table("entry_prices", "Hedges left out", columns, rows, in_terminal=True))
    return Section("Confidence in the plan", blocks)


def confidence_summary(confidence: Confidence | InstanceConfidence) -> str:
    if isinstance(confidence, InstanceConfidence):
        return _instance_summary(confidence)
    test = confidence.test
    figures = Section("", [figures_table({"Test years": test}, test.currency)])
    return Page(
        title=confidence.name,
        lead=[f"Tested on {years_of(test)}.", *_findings(confidence)],
        key_figures=[],
        sections=[figures, confidence_section(confidence)],
        warnings=confidence.warnings,
        notes=confidence.notes,
    ).text()


def _instance_summary(found: InstanceConfidence) -> str:
    bounds = {"Lower": found.lower_bound, "Upper": found.upper_bound}
    return "\n".join(
        [
            f"{found.name}, {found.replications} new samples of {found.scenarios_each:,} draws",
            *(
                f"{side} bound on the optimum: {one.mean:,.8g} +/- {one.half_width:,.5g} (95 %)"
                for side, one in bounds.items()
            ),
            found.verdict,
        ]
    )


def _findings(confidence: Confidence) -> list[str]:
    if not (gap := confidence.true_gap):
        return [confidence.verdict]
    return [
        confidence.verdict,
        f"Re-optimising on each of {gap.replications} batches of {gap.scenarios_each} test years "
        f"would have saved {gap.estimate:z,.0f} {confidence.test.currency} a year on average. With "
        f"95 % confidence, the true gap is at most {gap.upper_limit:z,.0f}.",
    ]
