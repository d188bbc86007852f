"""The plant in mpi-sppy's own convention, for its drivers and any solver that Pyomo knows.

    python -m mpisppy.generic_cylinders --module-name h2decomp.mpisppy_model \\
        --study study.toml --num-scens 3 --EF --EF-solver-name highs

The models carry the study's CVaR, so they have the optimum that `h2decomp solve` finds.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from h2decomp.common.errors import InputError
from h2decomp.common.notes import Notes
from h2decomp.common.ranks import Ranks
from h2decomp.planning.setup import load_plant
from h2decomp.plant.model import scenario_model
from h2decomp.plant.plant import Plant
from h2decomp.solve.mpisppy.imports import add_risk
from h2decomp.study.files import load_study, with_overrides
from h2decomp.study.toml_files import parse_setting, with_paths

__all__ = [
    "inparser_adder",
    "kw_creator",
    "scenario_creator",
    "scenario_denouement",
    "scenario_names_creator",
]


def scenario_creator(
    scenario_name: str,
    num_scens: int | None = None,
    study: str | None = None,
    scenarios: Sequence[str] = (),
    settings: Sequence[str] = (),
) -> Any:
    """Build the Pyomo model of one scenario, with the study's CVaR and mpi-sppy's root node.

    Parameters
    ----------
    scenario_name
        `scen0`, `scen1` and so on, as from `scenario_names_creator`.
    num_scens
        The number of synthetic years. With scenario folders, it must equal their number of
        scenarios.
    study
        The path of a study file. If left out, the built-in study is used.
    scenarios
        Scenario folders to use in place of the study's.
    settings
        `KEY=VALUE` texts, as for `--set` on the command line.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The scenario's model. Its first-stage variables are in `model.design`.

    Examples
    --------
    >>> from h2decomp.mpisppy_model import scenario_creator
    >>> model = scenario_creator("scen0", num_scens=3, settings=["scenarios.synthetic.hours=24"])
    """
    plant = _plant(study, _as_tuple(scenarios), _as_tuple(settings), num_scens)
    number = int(scenario_name.removeprefix("scen"))
    model, _ = scenario_model(plant, plant.scenarios.held[number])
    model._mpisppy_probability = float(plant.scenarios.probabilities[number])
    add_risk(model, plant.risk)
    return model


def scenario_names_creator(num_scens: int, start: int | None = None) -> list[str]:
    """Return `num_scens` scenario names, numbered from `start`."""
    return [f"scen{(start or 0) + number}" for number in range(num_scens)]


def inparser_adder(cfg: Any) -> None:
    """Add `--study`, `--scenarios` and `--settings` to the command line of mpi-sppy."""
    from pyomo.common.config import ListOf

    cfg.num_scens_required()
    cfg.add_to_config("study", description="a study file", domain=str, default=None)
    for name, what in (("scenarios", "a scenario folder"), ("settings", "KEY=VALUE")):
        cfg.add_to_config(
            name,
            description=f"{what}; may be repeated",
            domain=ListOf(str, string_lexer=None),
            default=[],
            argparse_args={"action": "append"},
        )


def kw_creator(cfg: Any) -> dict[str, Any]:
    """Return the keyword arguments of `scenario_creator`, from mpi-sppy's settings."""
    return {name: cfg.get(name) for name in ("num_scens", "study", "scenarios", "settings")}


def scenario_denouement(rank: int, scenario_name: str, scenario: Any) -> None:
    """mpi-sppy's drivers ask for this hook. The plant has nothing to do in it."""


def _as_tuple(texts: Sequence[str] | None) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else tuple(texts or ())


@lru_cache(maxsize=1)
def _plant(
    path: str | None, folders: tuple[str, ...], settings: tuple[str, ...], count: int | None
) -> Plant:
    """Futures prices and default bounds depend on the whole set, so each process loads it all."""
    overrides = with_paths(dict(map(parse_setting, settings)), "scenarios.paths", folders)
    study = load_study(path, overrides)
    if count and not study.scenarios.paths:
        study = with_overrides(study, {"scenarios.synthetic.count": count})
    plant = load_plant(study, Ranks(), Notes())
    if count and count != (found := len(plant.scenarios.names)):
        raise InputError(f"--num-scens: is {count}, but the folders hold {found}. Give {found}.")
    return plant
