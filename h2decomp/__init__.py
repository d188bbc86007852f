"""Size and hedge green hydrogen plants under uncertainty, to a certified optimum.

The names below are the whole public interface. They load on first use, because the solver's
libraries take seconds to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from h2decomp.common.errors import H2DecompError, InputError
from h2decomp.version import __version__

if TYPE_CHECKING:
    from h2decomp.experiments.comparison import compare_policies
    from h2decomp.experiments.confidence import Confidence, assess_confidence
    from h2decomp.experiments.results import Survey
    from h2decomp.experiments.sweeps import sweep_study, trace_frontier
    from h2decomp.finance.financing import finance_plant
    from h2decomp.finance.results import Financing
    from h2decomp.operation.operating import operate_plant
    from h2decomp.operation.results import Operation
    from h2decomp.planning.export import export_mps
    from h2decomp.planning.out_of_sample import evaluate_plan
    from h2decomp.planning.solving import solve_study
    from h2decomp.planning.user_models.solving import solve_model
    from h2decomp.price_game.pricing import price_hydrogen
    from h2decomp.price_game.results import Pricing
    from h2decomp.report.building import Report, build_report
    from h2decomp.report.describing import describe_scenarios
    from h2decomp.result_loading import load_result
    from h2decomp.results.plans import Evaluation, ModelResult, Result
    from h2decomp.scenarios.jobs import generate_scenarios, import_scenarios, reduce_scenarios
    from h2decomp.solve.progress import Status, Step
    from h2decomp.study.files import init_study, load_study
    from h2decomp.study.schema import Study

__all__ = [
    "Confidence",
    "Evaluation",
    "Financing",
    "H2DecompError",
    "InputError",
    "ModelResult",
    "Operation",
    "Pricing",
    "Report",
    "Result",
    "Status",
    "Step",
    "Study",
    "Survey",
    "__version__",
    "assess_confidence",
    "build_report",
    "compare_policies",
    "describe_scenarios",
    "evaluate_plan",
    "export_mps",
    "finance_plant",
    "generate_scenarios",
    "import_scenarios",
    "init_study",
    "load_result",
    "load_study",
    "operate_plant",
    "price_hydrogen",
    "reduce_scenarios",
    "solve_model",
    "solve_study",
    "sweep_study",
    "trace_frontier",
]

_HOMES = {
    "Evaluation": "results.plans",
    "ModelResult": "results.plans",
    "Result": "results.plans",
    "Status": "solve.progress",
    "Step": "solve.progress",
    "Study": "study.schema",
    "evaluate_plan": "planning.out_of_sample",
    "export_mps": "planning.export",
    "init_study": "study.files",
    "load_result": "result_loading",
    "load_study": "study.files",
    "solve_model": "planning.user_models.solving",
    "solve_study": "planning.solving",
    "import_scenarios": "scenarios.jobs",
    "generate_scenarios": "scenarios.jobs",
    "reduce_scenarios": "scenarios.jobs",
    "describe_scenarios": "report.describing",
    "price_hydrogen": "price_game.pricing",
    "Pricing": "price_game.results",
    "operate_plant": "operation.operating",
    "finance_plant": "finance.financing",
    "Operation": "operation.results",
    "Financing": "finance.results",
    "assess_confidence": "experiments.confidence",
    "Confidence": "experiments.confidence",
    "compare_policies": "experiments.comparison",
    "trace_frontier": "experiments.sweeps",
    "sweep_study": "experiments.sweeps",
    "Survey": "experiments.results",
    "build_report": "report.building",
    "Report": "report.building",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'h2decomp' has no attribute {name!r}")
    return getattr(import_module(f"h2decomp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
