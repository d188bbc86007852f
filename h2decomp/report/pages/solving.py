"""The convergence of a solve, and the page of a user's own model."""

from h2decomp.common.text_tables import counted
from h2decomp.report import plots
from h2decomp.report.labels import in_words
from h2decomp.report.page import AMOUNT, TEXT, Chart, KeyFigure, Page, Section, Table
from h2decomp.report.pages.assumptions import assumptions
from h2decomp.report.phrases import certificate
from h2decomp.results.plans import Result
from h2decomp.results.runs import ModelResult

_MODELS_UNIT = "the model's units"


def convergence_section(result: Result | ModelResult, unit: str) -> Section:
    steps = result.convergence
    # A logarithmic axis cannot show a gap that is closed.
    gaps = [None if step.gap is None else 100 * max(step.gap, 1e-10) for step in steps]
    trace = plots.curve(0, "Gap", [step.iteration for step in steps], gaps)
    spec = plots.plot([trace], "Iteration (number)", plots.axis("Gap (%)", type="log", dtick=1))
    columns = {"Iteration": ",.0f", f"Best ({unit})": ",.9g", f"Bound ({unit})": ",.9g"}
    rows = [(s.iteration, s.objective, s.bound, s.gap, s.seconds) for s in steps]
    columns |= {"Gap": ".1e", "Seconds": ".2f"}
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    return Section(
        "How the plan was found",
        [
            "Each iteration tries a plan on the planning scenarios, and proves a bound that no "
            f"plan can beat. The gap is the distance between the two. {_certificate(result)}",
            Chart("convergence", "The gap, iteration by iteration", spec),
            Table("convergence", "Every iteration", columns, rows, is_folded=True),
            f"Solved with {versions}.",
        ],
    )


def _certificate(result: Result | ModelResult) -> str:
    return certificate(result, in_words(result.method))


def model_page(result: ModelResult) -> Page:
    outcomes, objective = result.scenarios, f"{result.objective:,.9g}"
    values, chances = [one.objective for one in outcomes], [one.probability for one in outcomes]
    trace = plots.cdf_line(0, "Scenarios", values, chances)
    spread = plots.plot([trace], f"Objective ({_MODELS_UNIT})", "Scenarios at or below (%)")
    design = list(result.design.items())
    plan = Table("plan", "First stage", {"Variable": TEXT, "Value": AMOUNT}, design)
    rows = [(one.name, one.probability, one.objective) for one in outcomes]
    columns = {"Scenario": TEXT, "Probability": ".4g", "Objective": ",.9g"}
    every = Table("scenarios", "Every scenario", columns, rows, is_folded=True)
    return Page(
        title=result.name,
        lead=[_certificate(result)],
        key_figures=[KeyFigure(objective, "", "Objective", f"In {_MODELS_UNIT}.")],
        sections=[
            Section("The decision", [plan]),
            Section("The outcomes", [Chart("outcomes", "Objective by scenario", spread), every]),
        ],
        warnings=[],
        notes=result.notes,
        appendix=[assumptions(result.study), convergence_section(result, _MODELS_UNIT)],
        headline=f"The decisions below {result.sense} the model over "
        f"{counted(len(outcomes), 'scenario')}, and reach {objective}.",
    )
