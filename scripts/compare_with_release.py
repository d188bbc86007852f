"""Checks that every study in models/ gives the same answer as it did at an earlier revision.

    python scripts/compare_with_release.py [REVISION] [--scenarios STUDY=FOLDER] [--only STUDY]

The revision is unpacked into a temporary folder, and its own copy of each study is run with both
versions of the code. Every JSON key of the revision must still be there, and the two objectives
must agree within their certified gaps. The exit status is 1 if any study fails either check.

Studies run on synthetic years, unless --scenarios names a folder of data for them.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from h2decomp.common.text_tables import format_number, table_lines

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "2f44e38"
# Fewer or shorter synthetic years, for the studies whose full run takes more than about 20 s.
SMALL_SYNTHETIC = {
    "brazil": ["scenarios.synthetic.count=10"],
    "germany": ["scenarios.synthetic.hours=336"],
}
MODEL_SCENARIOS = 50
# The relative error that is put down to floating-point rounding.
ROUNDING = 1e-9


def unpack(revision: str, folder: str) -> str | None:
    """Write a revision's files into the folder, or return why that cannot be done."""
    archive = subprocess.run(["git", "archive", revision], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return f"git cannot unpack {revision}: {archive.stderr.decode().strip()}"
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return None


def command_for(study: Path, folder: str | None) -> list[str]:
    """The arguments that run a plant, a price game or a user's own Pyomo model."""
    if study.suffix == ".py":
        return ["solve", str(study), "--count", str(MODEL_SCENARIOS)]
    is_game = "game" in tomllib.loads(study.read_text(encoding="utf-8"))
    command = ["price" if is_game else "solve", str(study)]
    if folder:
        return [*command, "--scenarios", str(Path(folder).resolve())]
    return [*command, *(f"--set={setting}" for setting in SMALL_SYNTHETIC.get(study.stem, []))]


def run(code: Path, arguments: list[str]) -> dict[str, Any]:
    """Run the package that is in the folder `code`, whichever version is installed."""
    done = subprocess.run(
        [sys.executable, "-m", "h2decomp", *arguments, "--json"],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"exit status {done.returncode} in {code}: {done.stderr.strip()}")
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def key_paths(value: Any, prefix: str = "") -> Iterator[str]:
    """The dotted path of every key, at any depth. The items of a list share one path."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{prefix}{key}"
            yield from key_paths(inner, f"{prefix}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from key_paths(item, prefix)


def objectives(result: dict[str, Any]) -> dict[str, tuple[float, float]]:
    """Each objective of a result by name, with its certified relative gap."""
    if result.get("kind") != "price":
        return {"objective": (result["objective"], result["gap"])}
    found = {"revenue": (sum(result["revenue"].values()), 0.0)}
    if commitment := result["commitment"]:
        found["commitment"] = commitment["risk_adjusted_revenue"], commitment["gap"]
    return found


def compare(old: dict[str, Any], new: dict[str, Any]) -> Iterator[list[str]]:
    """One table row for each objective. Its last cell is `same`, or says what differs."""
    old_keys = set(key_paths(old))
    if missing := sorted(old_keys - set(key_paths(new))):
        yield [*["-"] * 5, f"{len(old_keys) - len(missing)}", f"MISSING {', '.join(missing)}"]
        return
    for name, (before, old_gap) in objectives(old).items():
        after, new_gap = objectives(new)[name]
        # Both plans lie on the same side of the optimum, so the wider gap bounds their distance.
        allowed = max(old_gap, new_gap) + ROUNDING
        difference = abs(after - before) / max(abs(before), abs(after), 1.0)
        yield [
            name,
            *(format_number(value, ",.2f") for value in (before, after)),
            *(format_number(share, ".1e") for share in (difference, allowed)),
            f"{len(old_keys)}",
            "same" if difference <= allowed else "DIFFERENT",
        ]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("revision", nargs="?", default=RELEASE, help=f"default: {RELEASE}")
    parser.add_argument("--scenarios", action="append", default=[], metavar="STUDY=FOLDER")
    parser.add_argument("--only", action="append", default=[], metavar="STUDY")
    arguments = parser.parse_args()
    folders = dict(given.partition("=")[::2] for given in arguments.scenarios)
    if not all(folders.values()):
        parser.error("write --scenarios as STUDY=FOLDER, such as france=data/years.")

    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        if fault := unpack(arguments.revision, scratch):
            parser.error(fault)
        files = sorted(Path(scratch, "models").glob("*"))
        studies = {file.stem: file for file in files if file.suffix in (".toml", ".py")}
        if not studies:
            parser.error(f"{arguments.revision} has no studies in models/. Name a later revision.")
        if unknown := sorted({*arguments.only, *folders} - studies.keys()):
            parser.error(f"there is no study {unknown[0]!r}. Choose from {', '.join(studies)}.")
        for name in arguments.only or studies:
            print(f"Running {name} ...", file=sys.stderr, flush=True)
            command = command_for(studies[name], folders.get(name))
            try:
                old, new = (run(code, command) for code in (Path(scratch), ROOT))
            except RuntimeError as error:
                print(f"Error: {name}: {error}", file=sys.stderr)
                rows.append([name, *["-"] * 6, "FAILED"])
            else:
                rows += [[name, *cells] for cells in compare(old, new)]

    header = [
        "study",
        "figure",
        arguments.revision,
        "now",
        "difference",
        "allowed",
        "keys kept",
        "verdict",
    ]
    print(*table_lines([header, *rows], text_columns=2), sep="\n")
    return int(any(row[-1] != "same" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
