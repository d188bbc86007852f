"""The formulas of equipment and stacks, which `finance/assets.py` states in Python."""

from h2decomp.finance.cash_flows import Project
from h2decomp.finance.workbook.layout import MONEY, WHOLE, Row, Rows, in_phase

# In these formulas, # stands for the number of the asset or stack.
_SERVED = "({year}-construction_years-first_year_#+1)"
_SPAN = "IF(depreciation_years>0,depreciation_years,life_#)"
_EQUIPMENT = {
    "age": ("Year of life of the unit in service", f"IF({_SERVED}>0,MOD({_SERVED}-1,life_#)+1,0)"),
    "added": ("Expansions", f"IF(AND(first_year_#>1,{_SERVED}=0),cost_#*{{index:after}},0)"),
    "replaced": ("Replacements", "IF(AND({age_#}=life_#,{year}<last_year),cost_#*{index:after},0)"),
    "basis": (
        "Cost of the unit in service, less the grant",
        "IF({age_#}=1,IF({year}=construction_years+1,cost_#*(1-grant_share),"
        "{added_#:before}+{replaced_#:before}),{basis_#:before}+0)",
    ),
    "depreciation": (
        "Depreciation, with what is left when a unit retires",
        f"{{basis_#}}*(IF({{age_#}}<={_SPAN},1/{_SPAN},0)"
        f"+IF(OR({{age_#}}=life_#,{{year}}=last_year),MAX(1-{{age_#}}/{_SPAN},0),0))",
    ),
    "residual_value": ("Residual value", "IF({year}=last_year,{basis_#}*(1-{age_#}/life_#),0)"),
    "fixed_om": ("Fixed O&M", "IF({age_#}>0,cost_#*om_share_#*{index},0)"),
}
_STACK_SERVED = "({year}-construction_years-stack_first_year_#+1)"
_STACK = {
    "hours": ("Running hours", f"IF({_STACK_SERVED}>0,{in_phase('on_hours')},0)"),
    "first_age": (
        "Age at the year's start, hours",
        f"IF(MOD({_STACK_SERVED}-1,host_life_#)=0,0,{{stack_last_age_#:before}}+0)",
    ),
    "worn_out": ("Stacks worn out", "INT(({stack_first_age_#}+{stack_hours_#})/stack_life_#)"),
    "last_age": (
        "Age at the year's end, hours",
        "{stack_first_age_#}+{stack_hours_#}-{stack_worn_out_#}*stack_life_#",
    ),
    "replaced": (
        "Stacks bought",
        "{stack_worn_out_#}-IF(AND({stack_worn_out_#}>0,{stack_last_age_#}=0,"
        f"OR({{year}}=last_year,MOD({_STACK_SERVED},host_life_#)=0)),1,0)",
    ),
    "mean_age": (
        "Mean age, hours",
        "IF({stack_hours_#}>0,({stack_worn_out_#}*stack_life_#^2+{stack_last_age_#}^2"
        "-{stack_first_age_#}^2)/2/{stack_hours_#},0)",
    ),
}


def asset_rows(project: Project) -> Rows:
    rows, count = Rows(), len(project.assets)
    for amount, (title, formula) in _EQUIPMENT.items():
        rows.append(title)
        form = WHOLE if amount == "age" else MONEY
        for at, (asset, years) in enumerate(zip(project.assets, project.asset_years, strict=True)):
            key, own = f"{amount}_{at + 1}", formula.replace("#", str(at + 1))
            rows.append(Row(key, asset.label, own, getattr(years, amount), form))
        if amount != "age":
            total = f"SUM({{{amount}_1}}:{{{amount}_{count}}})" if count else "0"
            rows.append(
                Row(f"all_{amount}", "In all", total, project.of_assets(amount), MONEY, True)
            )
    on_hours = project.timeline.from_year_zero(project.lifetimes.on_hours)
    for number, stack in enumerate(project.stacks, start=1):
        rows.append(f"Stack {number}")
        schedule = stack.schedule(project.timeline, on_hours)
        for amount, (label, formula) in _STACK.items():
            key, own = f"stack_{amount}_{number}", formula.replace("#", str(number))
            rows.append(Row(key, label, own, getattr(schedule, amount)))
    return rows


def over_stacks(project: Project, formula: str) -> str:
    """The formula of a sum over the stacks."""
    terms = (formula.replace("#", str(at + 1)) for at in range(len(project.stacks)))
    return f"({'+'.join(terms) or 0})"


def first_capital(project: Project) -> str:
    """The formula of the first capital."""
    numbers = (at + 1 for at, one in enumerate(project.assets) if one.first_year == 1)
    return "+".join(f"cost_{number}" for number in numbers) or "0"
