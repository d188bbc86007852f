"""Seeded damage to every kind of input gives a result or an InputError, and nothing else.

Set H2DECOMP_FUZZ_ROUNDS for a longer search.
"""

import io
import os
import random
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, scenarios_in

from h2decomp import InputError, load_study
from h2decomp.common.notes import Notes
from h2decomp.price_game.hydropower_scenarios import load_hydropower_years
from h2decomp.price_game.study import load_game
from h2decomp.scenarios.describe.inspection import describe_file
from h2decomp.scenarios.folders.listing import read_weights
from h2decomp.scenarios.recipes.schema import Download, load_recipe

ROUNDS = int(os.environ.get("H2DECOMP_FUZZ_ROUNDS", 12))
FILES, STORED = Path(__file__).parent / "downloads/files", ROOT / "tests/stored/v1"
COLUMNS = {
    "smard": "DE-LU", "ercot": "HB_WEST", "ccee": "NORDESTE", "miso": "MINN.HUB", "nord": "SE3",
    "elexon": "APXMIDP", "energy": "Auktion", "opsd": "DE_LU price", "marginal": "ES",
    "jepx": "Tokyo", "caiso": "SP15",
}  # fmt: skip
SCRAPS = [
    *(bytes([byte]) for byte in b"\"',;|\t\n\r\0\xff:-.[]{}=#()0 "),
    *b"9999 1e999 -1 25 99 24:00 nan inf true 0001-01-01 9999-12-31 2030-02-30 UTC+99".split(),
    *b"1e-320 [] {} [[1]] null ~nobody0 2030-01-01T00:00Z 99:99 EST 1e300 Total".split(),
    b"",
    b"9" * 400,
]


def damaged(content, pick):
    if content.startswith(b"PK") and pick.random() < 0.8:
        source, packed = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        victim = pick.choice([name for name in source.namelist() if "sheet" in name])
        with zipfile.ZipFile(packed, "w") as archive:
            for name in source.namelist():
                part = source.read(name)
                if name == victim:
                    found = pick.choice(list(re.finditer(rb"(?<=>)[^<]+|$", part)))
                    part = part[: found.start()] + pick.choice(SCRAPS) + part[found.end() :]
                archive.writestr(name, part)
        return packed.getvalue()
    for _ in range(pick.randrange(1, 4)):
        lines, how = content.split(b"\n"), pick.randrange(7)
        row = pick.randrange(min(len(lines), pick.choice([3, 10, 10_000])))
        if how == 0:
            lines = lines[: row + 1]
        elif how == 1:
            del lines[row]
        elif how == 2:
            lines.insert(row, pick.choice(lines))
        elif how == 3:
            at = pick.randrange(len(lines[row]) + 1)
            lines[row] = (
                lines[row][:at] + pick.choice(SCRAPS) + lines[row][at + pick.randrange(9) :]
            )
        else:  # one cell or value, or a whole column
            at, scrap = 2 * pick.randrange(6), pick.choice(SCRAPS)
            for one in range(row, len(lines) if how == 4 else row + 1):
                cells = re.split(rb"([,;]|= |: )", lines[one])
                cells[at % (len(cells) + 1)] = scrap
                lines[one] = b"".join(cells)
        content = b"\n".join(lines)
    return content


def survives(content, file, read):
    for seed in range(ROUNDS):
        file.write_bytes(damaged(content, random.Random(f"{file.name} {seed}")))
        try:
            read(file)
        except InputError as error:
            assert str(error)
        except Exception as error:
            error.add_note(f"seed {seed} of {file.name}")
            raise
    file.write_bytes(content)
    read(file)


pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", sorted(f.name for f in FILES.iterdir() if f.suffix in (".csv", ".xlsx", ".1"))
)
def test_downloads(tmp_path, name):
    column = next((column for start, column in COLUMNS.items() if name.startswith(start)), None)

    def read(file):
        found = describe_file(Download(files=[str(file)], column=column), Notes(False))
        assert np.isfinite(found.mean)

    survives((FILES / name).read_bytes(), tmp_path / name, read)


@pytest.mark.parametrize(
    "name",
    ["imported/price.csv", "imported/scenario-set.json", "generated/price.parquet"],
)
def test_scenario_folders(tmp_path, name):
    source = STORED / "sets" / name
    folder = shutil.copytree(source.parent, tmp_path / "set")

    def read(_):
        assert np.isfinite(scenarios_in(folder).held[0].price_per_mwh).all()

    survives(source.read_bytes(), folder / source.name, read)


def test_weights(tmp_path):
    def read(file):
        assert np.mean(read_weights(file, ["c", "a", "b"])) == pytest.approx(1)

    survives(b"scenario,weight\na,0.5\nb,0.25\nc,0.25", tmp_path / "weights.csv", read)


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("models/brazil.toml", load_study),
        ("models/france.toml", load_study),
        ("models/hydropower.toml", lambda file: load_game(file, None)),
        ("scenarios/france.toml", load_recipe),
        ("scenarios/spain.toml", load_recipe),
    ],
)
def test_studies_and_recipes(tmp_path, name, read):
    content = re.sub(rb"(?m)^(#.*)?\n", b"", (ROOT / name).read_bytes())
    survives(content, tmp_path / "a.toml", read)


def test_the_price_games_file(tmp_path):
    def read(file):
        study = load_game(ROOT / "models/hydropower.toml", {"scenarios.paths": [file]})
        assert np.isfinite(load_hydropower_years(study, Notes(False))[0].spot_per_mwh).all()

    rows = "".join(f"{hour},{18.5 + hour},201,10\n" for hour in range(1, 25))
    survives(f"Time,Spot,Generation,Load\n{rows}".encode(), tmp_path / "may.csv", read)
