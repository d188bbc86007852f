"""Atomic writes of output files and folders, which never overwrite a user's own files."""

import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from h2decomp.common.errors import H2DecompError, InputError, some_of
from h2decomp.common.folder_locks import lock_folder
from h2decomp.common.notes import logger
from h2decomp.common.ranks import Ranks

_FILE_MANAGERS_OWN = {".DS_Store", "Thumbs.db", "desktop.ini"}
_HIDDEN_OWN = r"\..+\.[0-9a-f]{8}\.(partial|replaced)|\..+-tables\.lock"
_MAKE_ROOM = "Make room, or choose another --out."


@dataclass(frozen=True)
class Layout:
    """The files that one kind of output folder may hold. Any other file belongs to the user."""

    what: str
    """The name of this kind of folder in messages."""
    main_file: str
    other_files: str
    """A regular expression for the relative paths of the other files of a finished run."""
    working_files: str = "(?!)"
    """A regular expression for the files that an unfinished run may leave."""


@dataclass(frozen=True)
class OutputFolder:
    path: Path
    layout: Layout
    may_replace: bool

    @classmethod
    def claim(cls, out: str | os.PathLike[str], layout: Layout, force: bool) -> "OutputFolder":
        """Lock `out` and check that it can be written, before any time is spent on the work.

        Call it on one rank, inside `holding_locks`.
        """
        folder = cls(Path(out).expanduser().resolve(), layout, force)
        try:
            folder._refuse_wrong_place()
            parent = next(path for path in folder.path.parents if path.exists())
            if not (parent.is_dir() and os.access(parent, os.W_OK | os.X_OK)):
                raise InputError(f"{out}: cannot be made in {parent}. Choose another --out.")
            folder._clear_leftovers(is_locked=lock_folder(folder.path))
            folder.check()
        except OSError as error:
            raise InputError(f"{out}: {error.strerror}. Choose another --out.") from None
        return folder

    @property
    def side_checkpoint(self) -> Path:
        """The checkpoint of a run that is to replace this folder, and must leave it whole."""
        return self.path.with_name(f".{self.path.name}.checkpoint.npz")

    def _refuse_wrong_place(self) -> None:
        path = self.path
        if path.exists() and (not path.is_dir() or Path.cwd().is_relative_to(path)):
            what = "the working directory" if path.is_dir() else "a file"
            raise InputError(f"{path}: is {what}. Name a new folder for the {self.layout.what}.")

    def _clear_leftovers(self, is_locked: bool) -> None:
        """Remove what killed runs left beside the folder. Without a lock they may be alive."""
        pattern = rf"\.{re.escape(self.path.name)}\.[0-9a-f]{{8}}\.(partial|replaced)"
        for left in sorted(self.path.parent.glob(".*")):
            if not re.fullmatch(pattern, left.name):
                continue
            if is_locked and left.suffix == ".replaced" and not self.path.exists():
                left.rename(self.path)  # the run was killed between its two renames
            elif is_locked:
                shutil.rmtree(left, ignore_errors=True)
            if left.exists():
                logger.info("%s is from another run. Delete it if that run has ended.", left)

    def check(self) -> None:
        """Raise an error if replacing the folder would lose anything without permission."""
        path, layout = self.path, self.layout
        if not path.exists():
            return
        self._refuse_wrong_place()
        is_whole = (path / layout.main_file).is_file()
        finished = [re.escape(layout.main_file), layout.other_files] if is_whole else []
        if foreign := list(
            _foreign(path, "", "|".join([_HIDDEN_OWN, layout.working_files, *finished]))
        ):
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
        """Yield a hidden folder for all ranks to fill, which replaces this one on success."""
        staging = ranks.on_root(self._make_staging)
        try:
            yield staging
            ranks.on_root(self._commit, staging)
        finally:
            if ranks.is_root:
                shutil.rmtree(staging, ignore_errors=True)

    def _make_staging(self) -> Path:
        staging = _temporary_beside(self.path)
        with writing(self.path):
            staging.mkdir(parents=True)
        return staging

    def _commit(self, staging: Path) -> None:
        with writing(self.path):
            try:
                _move_into_place(staging, self.path, self.check)
            except InputError as taken:
                # Files appeared at the destination during the work, so keep both folders.
                kept = staging.rename(self.path.with_name(staging.stem.lstrip(".")))
                raise InputError(
                    *taken.problems, f"This run's {self.layout.what} is in {kept}."
                ) from None
            for suffix in (".npz", ".partial"):
                self.side_checkpoint.with_suffix(suffix).unlink(missing_ok=True)


def _foreign(folder: Path, prefix: str, ours: str) -> Iterator[str]:
    for entry in sorted(folder.iterdir()):
        name = prefix + entry.name
        if not (re.fullmatch(ours, name) or entry.name in _FILE_MANAGERS_OWN):
            yield name
        elif entry.is_dir() and not re.fullmatch(_HIDDEN_OWN, name):
            yield from _foreign(entry, f"{name}/", ours)


@contextlib.contextmanager
def writing(target: Path, fix: str = _MAKE_ROOM) -> Iterator[None]:
    """Turn an operating system error into a message that names `target` and the fix."""
    try:
        yield
    except OSError as error:
        raise H2DecompError(f"{target}: cannot be written ({error.strerror}). {fix}") from None


@contextlib.contextmanager
def atomic_write(file: Path, temporary_name: str = "", fix: str = _MAKE_ROOM) -> Iterator[Path]:
    """Yield a temporary path that replaces `file` if the block succeeds, and is removed if not."""
    temporary = file.with_name(temporary_name) if temporary_name else _temporary_beside(file)
    with writing(file, fix):
        file.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            _move_into_place(temporary, file)
        finally:
            temporary.unlink(missing_ok=True)


def _temporary_beside(target: Path) -> Path:
    return target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")


def _move_into_place(
    temporary: Path, target: Path, check: Callable[[], None] = lambda: None
) -> None:
    """Flush a file or a folder to disk, call `check`, and rename it to `target`."""
    is_folder = temporary.is_dir()
    for file in filter(Path.is_file, temporary.rglob("*")) if is_folder else [temporary]:
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())
    check()
    replaced = temporary.with_suffix(".replaced")
    if is_folder and target.exists():
        target.rename(replaced)  # a rename cannot overwrite a folder that holds files
    try:
        temporary.replace(target)
    except OSError:
        if is_folder and replaced.exists():
            replaced.rename(target)
        raise
    if is_folder:
        shutil.rmtree(replaced, ignore_errors=True)
