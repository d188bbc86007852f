"""Size and hedge green hydrogen plants under uncertainty, to a certified optimum.

The names below are the whole public interface. They load on first use, because the solver's
libraries take seconds to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from h2decomp.errors import H2DecompError, InputError
from h2decomp.version import __version__

if TYPE_CHECKING:
    from h2decomp.analysis.confidence import Confidence, assess_confidence
    from h2decomp.analysis.evaluation import evaluate_plan
    from h2decomp.analysis.export import export_mps
    from h2decomp.analysis.game.playing import price_hydrogen
    from h2decomp.analysis.game.results import Pricing
    from h2decomp.analysis.loading import load_result
    from h2decomp.analysis.own_model import solve_model
    from h2decomp.analysis.planning import solve_study
    from h2decomp.analysis.project.financing import finance_plant
    from h2decomp.analysis.project.operating import operate_plant
    from h2decomp.analysis.project.results import Financing, Operation
    from h2decomp.analysis.results import Evaluation, ModelResult, Result
    from h2decomp.analysis.surveys.comparison import compare_policies
    from h2decomp.analysis.surveys.results import Survey
    from h2decomp.analysis.surveys.sweeps import sweep_study, trace_frontier
    from h2decomp.report.building import Report, build_report
    from h2decomp.report.describing import describe_scenarios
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
    "Evaluation": "analysis.results",
    "ModelResult": "analysis.results",
    "Result": "analysis.results",
    "Status": "solve.progress",
    "Step": "solve.progress",
    "Study": "study.schema",
    "evaluate_plan": "analysis.evaluation",
    "export_mps": "analysis.export",
    "init_study": "study.files",
    "load_result": "analysis.loading",
    "load_study": "study.files",
    "solve_model": "analysis.own_model",
    "solve_study": "analysis.planning",
    "import_scenarios": "scenarios.jobs",
    "generate_scenarios": "scenarios.jobs",
    "reduce_scenarios": "scenarios.jobs",
    "describe_scenarios": "report.describing",
    "price_hydrogen": "analysis.game.playing",
    "Pricing": "analysis.game.results",
    "operate_plant": "analysis.project.operating",
    "finance_plant": "analysis.project.financing",
    "Operation": "analysis.project.results",
    "Financing": "analysis.project.results",
    "assess_confidence": "analysis.confidence",
    "Confidence": "analysis.confidence",
    "compare_policies": "analysis.surveys.comparison",
    "trace_frontier": "analysis.surveys.sweeps",
    "sweep_study": "analysis.surveys.sweeps",
    "Survey": "analysis.surveys.results",
    "build_report": "report.building",
    "Report": "report.building",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'h2decomp' has no attribute {name!r}")
    return getattr(import_module(f"h2decomp.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
