"""Varying study keys: along the weight of the tail, over a grid, or one at a time."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

from h2decomp.common.errors import InputError
from h2decomp.experiments.results import Kind, Survey
from h2decomp.experiments.runner import OnPoint, Variant, surveying
from h2decomp.planning.setup import study_of
from h2decomp.study.files import with_overrides
from h2decomp.study.schema import Study
from h2decomp.study.toml_files import Overrides, PathLike, Paths, plain, with_paths

MOST_POINTS = 10_000
_BETAS = tuple(tenth / 10 for tenth in range(11))


def trace_frontier(
    study: Study | PathLike | None = None,
    *,
    betas: Sequence[float] = _BETAS,
    scenarios: Paths | None = None,
    test: Paths | None = None,
    overrides: Overrides | None = None,
    out: PathLike | None = None,
    force: bool = False,
    on_point: OnPoint | None = None,
) -> Survey:
    """Plan for each weight of the tail. Plans are tested if `test` or the study names years."""
    base = study_of(study, scenarios, with_paths(overrides, "testing.scenarios", test))
    if not (betas := np.atleast_1d(betas).tolist()):
        raise InputError("--betas: is empty. Give weights from 0 to 1, such as 0,0.5,1.")
    for beta in betas:
        with_overrides(base, {"risk.beta": beta})
    variants = [Variant(f"beta {beta:g}", {"risk.beta": beta}) for beta in sorted(set(betas))]
    return _survey("frontier", base, variants, out, force, on_point)


def sweep_study(
    study: Study | PathLike | None,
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
    """Plan for every combination of the values in `vary`, by dotted study key.

    A `tornado` changes one key at a time, and starts with the study as it is.
    """
    base = study_of(study, scenarios, with_paths(overrides, "testing.scenarios", test))
    values = {key: _values(key, given, base) for key, given in vary.items()}
    if not values:
        raise InputError("--vary: is missing. Name a key and its values, like risk.beta=0,0.5,1.")
    sizes = map(len, values.values())
    if (count := sum(sizes) if tornado else prod(sizes)) > MOST_POINTS:
        raise InputError(f"--vary: gives {count:,} points. Keep to {MOST_POINTS:,}.")
    if tornado:
        changes = [{}, *({key: value} for key, each in values.items() for value in each)]
    else:
        changes = [dict(zip(values, one, strict=True)) for one in product(*values.values())]
    variants = [Variant(_named(one), one) for one in changes]
    return _survey("tornado" if tornado else "sweep", base, variants, out, force, on_point)


def _values(key: str, given: Iterable[object], study: Study) -> list[Any]:
    """One bad value fails its own points. If all are bad, the key is likely to be."""
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    values = [plain(one) for one in ([given] if is_one else given)]
    problems = [f"--vary {key}: has no values. Give some, like {key}=1,2,3."]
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


def _survey(
    kind: Kind,
    study: Study,
    variants: list[Variant],
    out: PathLike | None,
    force: bool,
    on_point: OnPoint | None,
) -> Survey:
    test_sets = {"test": study.testing.scenarios} if study.testing.scenarios else {}
    with surveying(study, test_sets, out, force, on_point) as surveyor:
        for key in {key: None for variant in variants for key in variant.settings}:
            if key.startswith(("operation.", "finance.")) and key != "finance.discount_rate":
                surveyor.bench.notes.warn(
                    f"{key} changes no plan: only operate and finance use it."
                )
        surveyor.run(variants)
        return surveyor.finish(kind)
