"""The efficient frontier, and sensitivity analyses on a grid or one key at a time."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.experiments.results import Survey
from h2decomp.experiments.runner import OnPoint, TestSets, Variant, start_experiment
from h2decomp.planning.setup import study_of
from h2decomp.study.files import StudySource, with_overrides
from h2decomp.study.markers import Keeps, keeps
from h2decomp.study.messages import split_key
from h2decomp.study.phases import has_terms
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths, plain, with_paths

MOST_POINTS = 10_000
_BETAS = tuple(tenth / 10 for tenth in range(11))


def trace_frontier(
    study: StudySource | None = None,
    *,
    betas: Sequence[float] = _BETAS,
    scenarios: Paths | None = None,
    test: Paths | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    on_point: OnPoint | None = None,
) -> Survey:
    """Trace the efficient frontier of mean cost against CVaR, by planning for each risk weight.

    The plans are tested out of sample only if `test` or the study names test scenarios.

    Parameters
    ----------
    study
        A `Study`, a dict or the path of a TOML file. `None` stands for the built-in study.
    betas
        The weights of the CVaR in the objective, from 0 to 1. By default 0, 0.1, ..., 1.
    scenarios
        Folders or recipes of planning scenarios, or a dict of tables, in place of the study's.
    test
        Out-of-sample scenarios on which to test each plan, given in the same way.
    overrides
        Study keys to change in every variant, such as `{"risk.alpha": 0.95}`.
    out
        A folder in which to save the result.
    force
        Whether to replace an earlier result in `out`.
    on_point
        Called on the root rank with each variant's outcome, as soon as it is known.

    Returns
    -------
    Survey
        One of its `points` for each weight, in rising order, each with its own certified gap.

    Examples
    --------
    >>> import h2decomp
    >>> frontier = h2decomp.trace_frontier(betas=[0.5, 0.9])
    >>> [point.name for point in frontier.points]
    ['beta 0.5', 'beta 0.9']
    """
    base = study_of(study, scenarios, with_paths(overrides, "testing.scenarios", test))
    if not (betas := np.atleast_1d(betas).tolist()):
        raise InputError("--betas: the list is empty. Give weights from 0 to 1, such as 0,0.5,1.")
    for beta in betas:
        with_overrides(base, {"risk.beta": beta})
    variants = [Variant(f"beta {beta:g}", {"risk.beta": beta}) for beta in sorted(set(betas))]
    with start_experiment(base, _test_sets(base), out, force, on_point) as runner:
        runner.run(variants)
        return runner.finish("frontier")


def sweep_study(
    study: StudySource | None,
    vary: Mapping[str, Iterable[object]],
    *,
    tornado: bool = False,
    scenarios: Paths | None = None,
    test: Paths | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    on_point: OnPoint | None = None,
) -> Survey:
    """Run a sensitivity analysis: plan for every combination of the values of some study keys.

    The plans are tested out of sample only if `test` or the study names test scenarios.

    Parameters
    ----------
    study
        A `Study`, a dict or the path of a TOML file. `None` stands for the built-in study.
    vary
        The values to try, by dotted study key.
    tornado
        Whether to change one key at a time instead. The first point is then the unchanged study.
    scenarios
        Folders or recipes of planning scenarios, or a dict of tables, in place of the study's.
    test
        Out-of-sample scenarios on which to test each plan, given in the same way.
    overrides
        Study keys to change in every variant, such as `{"risk.alpha": 0.95}`.
    out
        A folder in which to save the result.
    force
        Whether to replace an earlier result in `out`.
    on_point
        Called on the root rank with each variant's outcome, as soon as it is known.

    Returns
    -------
    Survey
        One of its `points` for each variant. A variant that fails has the status `"failed"`, and
        does not stop the others.

    Examples
    --------
    >>> import h2decomp
    >>> sweep = h2decomp.sweep_study(None, {"electrolyser.capex_per_mw": [1e6, 2e6]})
    >>> sizes_mw = [point.planning.design["electrolyser_mw"] for point in sweep.points]
    """
    base = study_of(study, scenarios, with_paths(overrides, "testing.scenarios", test))
    values = {key: _values(key, given, base) for key, given in vary.items()}
    if not values:
        raise InputError("--vary is missing. Name a key and its values, like risk.beta=0,0.5,1.")
    sizes = map(len, values.values())
    if (count := sum(sizes) if tornado else prod(sizes)) > MOST_POINTS:
        raise InputError(
            f"--vary: these values give {count:,} points. Use at most {MOST_POINTS:,}."
        )
    if tornado:
        changes = [{}, *({key: value} for key, each in values.items() for value in each)]
    else:
        changes = [dict(zip(values, one, strict=True)) for one in product(*values.values())]
    with start_experiment(base, _test_sets(base), out, force, on_point) as runner:
        for key in values:
            # Where something ends early, the project's length sets the weights of the phases.
            if keeps(Study, split_key(key), Keeps.PLANNING) and not (
                key == "finance.years" and has_terms(base)
            ):
                runner.cache.notes.warn(f"{key} changes no plan: only operate and finance use it.")
        runner.run([Variant(_named(one), one) for one in changes])
        return runner.finish("tornado" if tornado else "sweep")


def _values(key: str, given: Iterable[object], study: Study) -> list[Any]:
    """Refuse a key whose values are all invalid. A single bad value fails only its own points."""
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    values = [plain(one) for one in ([given] if is_one else given)]
    problems = [f"--vary {key}: the key has no values. Give some, like {key}=1,2,3."]
    for value in values:
        try:
            with_overrides(study, {key: value})
        except InputError as error:
            problems = [one.replace("--set", "--vary") for one in error.problems]
        else:
            return values
    raise InputError(*problems)


def _named(changes: dict[str, Any]) -> str:
    shown = {key: f"{v:.10g}" if isinstance(v, float) else v for key, v in changes.items()}
    return ", ".join(f"{key}={value}" for key, value in shown.items()) or "as it is"


def _test_sets(study: Study) -> TestSets:
    return {"test": study.testing.scenarios} if study.testing.scenarios else {}
