"""Checkpoints: a run's cuts, incumbent and log, which any number of ranks can resume from."""

import json
import re
import time
import zipfile
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from h2decomp.common.errors import InputError, some_of
from h2decomp.common.output_folders import atomic_write
from h2decomp.solve.progress import Progress, State, Step

# Version 2 adds the number of groups that the cuts belong to, and the names of the decisions.
# Version 3 adds the iterate of an unfinished interior point, with which the log may be empty.
CHECKPOINT_FORMAT_VERSION = 3
_ITERATE = "iterate_"
_LEAST_SECONDS_APART = 0.5
# Keeps writing below a twentieth of the run.
_WAIT_OVER_WRITING = 20
# Tables whose order is part of the problem, each with a key that all of its entries have.
_ORDERED_TABLES = {
    "grid.slots": "energy_per_mwh",
    "ppa": "price_per_mwh",
    "generation": "capex_per_mw",
}


@dataclass(frozen=True)
class Identity:
    """What must stay the same for cuts and bounds to stay valid."""

    settings: dict[str, Any]
    """The settings that define the problem, by dotted study key."""
    data: dict[str, str]
    """Fingerprints, by a name that the user knows."""
    at_default: frozenset[str] = frozenset()
    """Keys that a checkpoint of an older release may lack."""
    decisions: list[str] = field(default_factory=list)
    """The names of the design's columns. Version 1 lacks them, but its other orders fix them."""

    def orders(self) -> dict[str, list[str]]:
        """The names whose order matters. Every version has stored its keys in their order."""

        def names(pattern: str, keys: dict[str, Any]) -> list[str]:
            return [found[1] for key in keys if (found := re.fullmatch(pattern, key, re.DOTALL))]

        orders = {
            table: names(rf"{re.escape(table)}\.(.+)\.{key}", self.settings)
            for table, key in _ORDERED_TABLES.items()
        }
        return orders | {"the scenarios": names("scenario (.+)", self.data)}

    def changes_since(self, earlier: "Identity") -> list[str]:
        before = {key: self.settings[key] for key in self.at_default} | earlier.settings
        changes = [
            f"{key} was {before.get(key, 'not set')} and is {self.settings.get(key, 'not set')}"
            for key in {**before, **self.settings}
            if before.get(key) != self.settings.get(key)
        ]
        data = [
            key
            for key in {**earlier.data, **self.data}
            if earlier.data.get(key) != self.data.get(key)
        ]
        orders_before = earlier.orders()
        changes += [
            f"the order of {what} {_difference(orders_before[what], now)}"
            for what, now in self.orders().items()
            if now != orders_before[what] and sorted(now) == sorted(orders_before[what])
        ]
        if not changes and earlier.decisions and earlier.decisions != self.decisions:
            changes.append(
                f"the list of decisions {_difference(earlier.decisions, self.decisions)}"
            )
        return [*changes, *([f"the data changed: {some_of(data, 8)}"] if data else [])]


def _difference(before: list[str], now: list[str]) -> str:
    """Show two lists from the first place at which they differ."""
    pairs = enumerate(zip(before, now, strict=False))
    first = next((at for at, (old, new) in pairs if old != new), 0)
    old, new = (("..., " if first else "") + some_of(names[first:]) for names in (before, now))
    return f"was {old} and is {new}"


class Checkpoint:
    """One file, replaced atomically. Only the root uses it."""

    def __init__(self, file: Path, identity: Identity) -> None:
        self._file, self._identity = file, identity
        self._due_at = 0.0

    def save(self, progress: Progress, state: State, is_last: bool) -> None:
        started = time.monotonic()
        if started < self._due_at and not is_last:
            return
        header = {
            "format_version": CHECKPOINT_FORMAT_VERSION,
            "identity": {
                "settings": self._identity.settings,
                "data": self._identity.data,
                "decisions": self._identity.decisions,
            },
            "log": [asdict(step) for step in progress.log],
        }
        arrays: dict[str, Any] = {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
        if progress.design is not None:
            arrays["design"] = progress.design
        arrays |= {_ITERATE + name: values for name, values in progress.iterate.items()}
        # A result folder allows this temporary name, which a killed run may leave behind.
        name, fix = f"{self._file.stem}.partial", "Make room, then go on with --resume."
        with atomic_write(self._file, name, fix) as temporary, temporary.open("wb") as stream:
            np.savez(stream, **arrays, **state())
        now = time.monotonic()
        self._due_at = now + max(_LEAST_SECONDS_APART, _WAIT_OVER_WRITING * (now - started))

    def load(self) -> tuple[list[Step], dict[str, Any], dict[str, Any]]:
        """The log, the method's state with the best `design`, and the interior point's iterate."""
        try:
            with np.load(self._file, allow_pickle=False) as stored:
                arrays = dict(stored)
            header = json.loads(arrays.pop("header").tobytes())
            if header["format_version"] > CHECKPOINT_FORMAT_VERSION:
                raise InputError(f"{self._file}: written by a newer h2decomp. Upgrade h2decomp.")
            earlier, log = Identity(**header["identity"]), [Step(**step) for step in header["log"]]
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{self._file}: damaged ({error}). Start afresh with --force in place of --resume."
            ) from None
        if changes := self._identity.changes_since(earlier):
            raise InputError(
                *(f"{self._file}: cannot resume, because {change}." for change in changes),
                "Undo that, or choose another --out, or start afresh with --force and no --resume.",
            )
        names = [name for name in arrays if name.startswith(_ITERATE)]
        iterate = {name.removeprefix(_ITERATE): arrays.pop(name) for name in names}
        return log, arrays, iterate
