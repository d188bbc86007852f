"""What `init` writes is complete, and runs where it was written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import h2decomp
from h2decomp import InputError, init_study, load_study
from h2decomp.price_game.study import load_game
from h2decomp.scenarios.recipes.schema import load_recipe
from h2decomp.study.files import dotted


@pytest.mark.parametrize("file", sorted(ROOT.glob("models/*.toml")), ids=lambda file: file.stem)
def test_an_example_is_the_shipped_study_with_its_files_beside_it(file, tmp_path):
    written = init_study(tmp_path, file.stem)
    load = load_game if "\n[game]" in file.read_text(encoding="utf-8") else load_study
    ours, shipped = (dotted(load(one, {}).model_dump()) for one in (written, file))
    paths = {key for key, value in shipped.items() if str(value).startswith(str(ROOT))}
    assert {key for key in shipped if ours[key] != shipped[key]} == paths
    for key in paths:
        assert Path(ours[key]).is_file() and Path(ours[key]).is_relative_to(tmp_path)
    if "scenarios.recipe" in paths or (ROOT / "scenarios" / file.name).is_file():
        assert load_recipe(tmp_path / "recipe.toml").study in (None, str(written))


def test_a_pyomo_model_is_an_example_too(tmp_path):
    assert h2decomp.solve_model(init_study(tmp_path, "heat_network"), 2).status == "optimal"


def test_nothing_is_written_if_one_file_is_in_the_way_or_the_name_is_wrong(tmp_path):
    (tmp_path / "recipe.toml").write_text("mine")
    with pytest.raises(InputError, match=r"recipe\.toml: already exists"):
        init_study(tmp_path, "cuxhaven")
    (tmp_path / "components").write_text("mine")
    with pytest.raises(InputError, match="cannot be written"):
        init_study(tmp_path, "ammonia")
    with pytest.raises(InputError, match=r"there is no 'cuxhafen'\. Choose from ammonia, "):
        init_study(tmp_path, "cuxhafen")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "recipe.toml": "mine",
        "components": "mine",
    }


@pytest.mark.slow
def test_the_starter_is_planned_and_tested_without_a_warning(tmp_path):
    result = h2decomp.solve_study(init_study(tmp_path))
    assert result.status == "optimal" and result.warnings == []
    assert h2decomp.evaluate_plan(result).warnings == []


def test_the_starter_takes_what_import_writes(tmp_path):
    hours = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC", name="time")
    random, keys = np.random.default_rng(0), {"contract.standard.tonnes_per_year": 540}
    for key, header, most in [
        ("price", "price (EUR/MWh)", 150),
        ("ppa.wind", "capacity factor", 1),
        ("ppa.solar", "capacity factor", 0.3),
    ]:
        pd.Series(random.uniform(0, most, 8760), hours, name=header).to_csv(tmp_path / f"{key}.csv")
        keys[f"{key}.files"] = str(tmp_path / f"{key}.csv")
    h2decomp.import_scenarios(out=tmp_path / "years", overrides=keys | {"timezone": "UTC"})
    result = h2decomp.solve_study(init_study(tmp_path), scenarios=tmp_path / "years")
    assert result.status == "optimal" and result.warnings == result.notes == []
