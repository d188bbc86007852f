"""Output folders: written whole or not at all, and never over what is not ours."""

import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from h2decomp.common.errors import H2DecompError, InputError, some_of
from h2decomp.common.ranks import Ranks

_FILE_MANAGERS_OWN = {".DS_Store", "Thumbs.db", "desktop.ini"}


@dataclass(frozen=True)
class Layout:
    """What one kind of output folder holds."""

    what: str
    main_file: str
    other_files: str
    """A regular expression for their paths."""
    working_files: str = "(?!)"
    """Those that an unfinished run leaves."""


@dataclass(frozen=True)
class OutputFolder:
    path: Path
    layout: Layout
    may_replace: bool

    @classmethod
    def claim(cls, out: str | os.PathLike[str], layout: Layout, force: bool) -> "OutputFolder":
        """Check the place before any time is spent on the work."""
        folder = cls(Path(out).expanduser().resolve(), layout, force)
        try:
            folder.check()
            parent = next(path for path in folder.path.parents if path.exists())
            if not (parent.is_dir() and os.access(parent, os.W_OK | os.X_OK)):
                raise InputError(f"{out}: cannot be made in {parent}. Choose another --out.")
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}. Choose another --out.") from None
        return folder

    def check(self) -> None:
        path, layout = self.path, self.layout
        if not path.exists():
            return
        if not path.is_dir() or Path.cwd().is_relative_to(path):
            what = "the working directory" if path.is_dir() else "a file"
            raise InputError(f"{path}: is {what}. Name a new folder for the {layout.what}.")
        is_whole = (path / layout.main_file).is_file()
        finished = [re.escape(layout.main_file), layout.other_files] if is_whole else []
        if foreign := list(_foreign(path, "", "|".join([layout.working_files, *finished]))):
            raise InputError(
                f"{path}: holds {some_of(foreign)}, which would be lost. "
                "Choose another --out, or move them."
            )
        if is_whole and not self.may_replace:
            raise InputError(
                f"{path}: already holds a {layout.what}. Choose another --out, or add --force."
            )

    @contextlib.contextmanager
    def staged(self, ranks: Ranks) -> Iterator[Path]:
        """A hidden folder for all ranks to fill. It takes this one's place if all goes well."""
        staging = ranks.on_root(self._make_staging)
        try:
            yield staging
            ranks.on_root(self._commit, staging)
        finally:
            if ranks.is_root:
                shutil.rmtree(staging, ignore_errors=True)

    def _make_staging(self) -> Path:
        staging = self.path.with_name(f".{self.path.name}.{uuid.uuid4().hex[:8]}.partial")
        with writing(self.path):
            staging.mkdir(parents=True)
        return staging

    def _commit(self, staging: Path) -> None:
        with writing(self.path):
            for file in staging.rglob("*.*"):
                with file.open("rb+") as stream:
                    os.fsync(stream.fileno())
            try:
                self.check()
            except InputError as taken:
                # Something came there during the work. Lose neither.
                kept = staging.rename(self.path.with_name(staging.stem.lstrip(".")))
                raise InputError(
                    *taken.problems, f"This run's {self.layout.what} is in {kept}."
                ) from None
            replaced = staging.with_suffix(".replaced")
            if self.path.exists():
                self.path.rename(replaced)
            staging.rename(self.path)
            shutil.rmtree(replaced, ignore_errors=True)


def _foreign(folder: Path, prefix: str, ours: str) -> Iterator[str]:
    for entry in sorted(folder.iterdir()):
        name = prefix + entry.name
        if not (re.fullmatch(ours, name) or entry.name in _FILE_MANAGERS_OWN):
            yield name
        elif entry.is_dir():
            yield from _foreign(entry, f"{name}/", ours)


@contextlib.contextmanager
def writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise H2DecompError(
            f"{target}: cannot be written ({error.strerror}). Make room, or choose another --out."
        ) from None


def write_whole(file: Path, content: bytes) -> None:
    partial = file.with_name(f".{file.name}.{uuid.uuid4().hex[:8]}.partial")
    with writing(file):
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
