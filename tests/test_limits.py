"""The manual's table of limits states what the code enforces."""

import re

from helpers import ROOT

from h2decomp import Study
from h2decomp.cli import flags
from h2decomp.experiments import confidence, sweeps
from h2decomp.frontends.smps import instance
from h2decomp.price_game.study import GameStudy
from h2decomp.scenarios.downloads import series_reader
from h2decomp.scenarios.recipes.schema import Recipe
from h2decomp.scenarios.tables import size_limits, table
from h2decomp.study import toml_files
from h2decomp.study.schema import ModelStudy


def maxima(schema, *keys):
    """The upper bounds that a schema puts on dotted keys."""
    whole = schema.model_json_schema()

    def resolved(node):
        node = node.get("anyOf", [node])[0]
        return whole["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node

    def maximum(key):
        node = whole
        for part in key.split("."):
            node = resolved(node["properties"][part])
        return node["maximum"]

    return set(map(maximum, keys))


def test_the_table_of_limits_matches_the_code():
    enforced = [
        maxima(Study, "scenarios.synthetic.count")
        | maxima(Recipe, "generate.count", "generate.test_count")
        | maxima(ModelStudy, "count"),
        {instance.MOST_LISTED},
        maxima(Study, "scenarios.synthetic.hours", "operation.window_hours"),
        maxima(GameStudy, "scenarios.count"),
        {sweeps.MOST_POINTS, flags._MOST_STEPS},
        {confidence.MOST_REPLICATIONS},
        maxima(Study, "finance.lifetimes"),
        maxima(Study, "finance.years", "finance.tenor_years", "finance.depreciation_years"),
        maxima(Study, "finance.construction_years"),
        maxima(Study, "storage.lifetime_years"),
        maxima(Study, "operation.plan_weeks"),
        maxima(Study, "grid.capex_per_mw", "market.flat_price_per_mwh", "grid.size_mw.min"),
        {table.PRICE.greatest},
        {table.DEMAND.greatest},
        {toml_files.MOST_BYTES},
        {toml_files._MOST_LEVELS},
        {size_limits.MOST_BYTES},
        {size_limits.MOST_UNPACKED_BYTES},
        {size_limits.MOST_ROWS},
        {size_limits.MOST_COLUMNS},
        {size_limits.MOST_CELLS},
        {series_reader._MOST_GRID_POINTS},
    ]
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    section = page.split("## Limits")[1].split("\n## ")[0]
    stated = re.findall(r"\| ([\d,e]+) \|\n", section)
    assert [{float(number.replace(",", ""))} for number in stated] == enforced
    readers = {value for name, value in vars(size_limits).items() if name.startswith("MOST_")}
    assert readers <= set().union(*enforced)
