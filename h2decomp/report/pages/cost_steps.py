"""The steps from a plan's LCOH to that out of sample, in operation and after financing."""

from h2decomp.report.page import TEXT, Cell, Section, Table
from h2decomp.report.phrases import listed
from h2decomp.report.story import Story

_DIGITS = 3
_FINANCE_STEPS = {
    "kg_sold": "Spreading the mean cost over the kilograms sold",
    "purchases": "Paying for equipment and stacks when due, not yearly",
    "new_prices": "Prices or discount rate changed since",
    "other_capital": "Other capital",
    "stack_ageing": "Efficiency lost by ageing stacks",
    "construction": "Construction time",
    "inflation": "Inflation, at the same discount rate",
    "grant": "Grant",
    "nominal": "One price for all years, not a rising one",
}
_STAGES = {
    "plan": ("The plan's LCOH, real", "as planned"),
    "test": ("The LCOH on the test years, real", "on the test years"),
    "operation": ("The operated plant's LCOH, real", "as operated"),
    "real": ("The financed LCOH, real", "as financed"),
    "nominal": ("The financed LCOH, nominal", ""),
}
_WORDS = {
    "plan": "The plan was fitted to its years, and knows each of them in advance.",
    "test": "The test keeps the plan, and runs it on its own years under the testing rules.",
    "operation": "Operation sees only a few days ahead, and must start and stop the electrolyser.",
    "real": "Financing follows the cash year by year. A real LCOH is a price in year 1 that rises "
    "with inflation, and a nominal one stays the same. Both cover the costs before tax. Planning "
    "knows no inflation, so it takes the discount rate as real, where the cash flows take it as "
    "nominal.",
}

Steps = list[tuple[str, float]]
"""Each step's cause, and the LCOH after it."""


def cost_chain(story: Story) -> list[str]:
    """One sentence with the real LCOH of each stage, if there are several."""
    levels = [
        f"{steps[-1][1]:.2f}{f' {story.first.currency}/kg' * (not at)} {_STAGES[stage][1]}"
        for at, (stage, steps) in enumerate(_stages(story).items())
        if stage != "nominal"
    ]
    return [f"In real terms, hydrogen costs {listed(levels)}."] * (len(levels) > 1)


def cost_step_sections(story: Story) -> list[Section]:
    if len(stages := _stages(story)) < 2:
        return []
    rows: list[list[Cell]] = []
    shown = None
    # Each change is between rounded levels, so that the table adds up as it is printed.
    for stage, steps in stages.items():
        for cause, lcoh in steps:
            level = round(lcoh, _DIGITS)
            if shown is not None and level != shown:
                rows.append([f"  {cause}", level - shown, level])
            shown = level
        rows.append([_STAGES[stage][0], None, shown])
    unit = f"{story.first.currency}/kg"
    columns = {"Step": TEXT, f"Change ({unit})": f".{_DIGITS}f", f"LCOH ({unit})": f".{_DIGITS}f"}
    table = Table("lcoh_bridge", "The LCOH, step by step", columns, rows, in_terminal=True)
    words = " ".join(_WORDS[stage] for stage in stages if stage in _WORDS)
    return [Section("How the cost changes from stage to stage", [words, table])]


def _stages(story: Story) -> dict[str, Steps]:
    stages: dict[str, Steps] = {}
    plan, test, operation = story.plan, story.test, story.operated
    if plan and plan.lcoh.exists:
        stages["plan"] = [("", plan.lcoh.mean)]
    elif operation and operation.planned_lcoh is not None:
        stages["plan"] = [("", operation.planned_lcoh)]
    if test and test.lcoh.exists:
        stages["test"] = [("The test's years and rules", test.lcoh.mean)]
    if operation and operation.lcoh.exists:
        lcoh = operation.lcoh.mean
        foresight, states = operation.foresight_worth_per_kg, operation.linearity_worth_per_kg
        stages["operation"] = [("Operation: its years, rules and limited foresight", lcoh)]
        if foresight is not None and states is not None:
            stages["operation"] = [
                ("The operated years and rules, if known in advance", lcoh - states - foresight),
                ("Seeing only one window ahead (rolling horizon)", lcoh - states),
                ("Starts, standby and minimum load (unit commitment)", lcoh),
            ]
    if story.financing and (bridge := story.financing.lcoh_bridge):
        own = [(_FINANCE_STEPS[one.step], one.lcoh) for one in bridge if one.step in _FINANCE_STEPS]
        if (again := story.runs.get("financed")) and again.lcoh.exists:
            own.insert(0, ("The financing's own run, with its years and prices", again.lcoh.mean))
        stages |= {"real": own[:-1], "nominal": own[-1:]}
    return stages
