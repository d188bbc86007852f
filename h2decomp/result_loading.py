"""Opening a result folder of any kind. This is the one module that knows every kind of result."""

from typing import get_args

from h2decomp.experiments.results import Kind, Survey
from h2decomp.finance.results import Financing
from h2decomp.operation.results import Operation
from h2decomp.price_game.results import Pricing
from h2decomp.results.evaluations import PlanEvaluation
from h2decomp.results.folder import ResultFile
from h2decomp.results.plans import Result
from h2decomp.results.runs import ModelResult
from h2decomp.study.toml_files import PathLike

Stored = Result | ModelResult | PlanEvaluation | Survey | Operation | Financing | Pricing

_CLASS_OF_KIND: dict[str, type[Stored]] = {
    "evaluation": PlanEvaluation,
    "model": ModelResult,
    "price": Pricing,
    "operation": Operation,
    "finance": Financing,
    **dict.fromkeys(get_args(Kind), Survey),
}


def load_result(folder: PathLike) -> Stored:
    """Open a result folder that any command wrote, in this release or an earlier one.

    Parameters
    ----------
    folder
        The folder that was given as `out`, or the `result.json` in it.

    Returns
    -------
    Result, ModelResult, Evaluation, Survey, Operation, Financing or Pricing
        The same kind of object that the function which wrote the folder returned.

    Examples
    --------
    >>> import h2decomp
    >>> size_mw = h2decomp.load_result("plan").design["electrolyser_mw"]
    """
    file = ResultFile.read(folder)
    return file.open_as(_CLASS_OF_KIND.get(file.kind, Result))
