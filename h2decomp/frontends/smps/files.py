"""Finding the three files of an instance. The command line imports this, so it stays light."""

from pathlib import Path

from h2decomp.common.errors import InputError, some_of

_SUFFIXES = {
    "core": (".cor", ".core"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}
_ALL_SUFFIXES = tuple(suffix for suffixes in _SUFFIXES.values() for suffix in suffixes)


def is_instance(path: Path) -> bool:
    """Whether this is a file of an instance, or a folder that holds one."""
    return bool(_files_in(path)) if path.is_dir() else path.suffix.lower() in _ALL_SUFFIXES


def instances_in(folder: Path) -> list[Path]:
    """The core files in a folder and in the folders below it."""
    folders = [folder, *sorted(one for one in folder.iterdir() if one.is_dir())]
    return [one for each in folders for one in _files_in(each) if _kind_of(one) == "core"]


def files_of(path: Path) -> tuple[Path, Path, Path]:
    """The core, time and stoch file. Those with the same stem belong together."""
    if not path.exists():
        raise InputError(f"{path}: was not found. Check the path.")
    folder, found = path if path.is_dir() else path.parent, {_kind_of(path): path}
    listed = _files_in(folder)
    is_alone = sum(_kind_of(one) == "core" for one in listed) <= 1
    for kind, suffixes in _SUFFIXES.items():
        files = [one for one in listed if _kind_of(one) == kind]
        stem = found.get("core", path).stem.lower() if "core" in found or path.is_file() else None
        named = [one for one in files if one.stem.lower() == stem]
        fitting = [path] if path in files else named or (files if is_alone or not stem else [])
        if not fitting:
            raise InputError(
                f"{path}: has no {kind} file. Put a {suffixes[0]} file beside the others."
            )
        if len(fitting) > 1:
            raise InputError(
                f"{folder}: holds the {kind} files {some_of(one.name for one in fitting)}. "
                "Name the one to use, in place of the folder."
            )
        found[kind] = fitting[0]
    return found["core"], found["time"], found["stoch"]


def _kind_of(file: Path) -> str | None:
    return next((kind for kind, ends in _SUFFIXES.items() if file.suffix.lower() in ends), None)


def _files_in(folder: Path) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    return [one for one in files if _kind_of(one) and one.is_file() and one.name[0] != "."]
