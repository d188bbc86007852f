"""Writing a study to start from: the starter, or a shipped example with the files that it needs."""

import contextlib
import re
from pathlib import Path

from h2decomp.common.errors import InputError, refuse
from h2decomp.common.shipped import shipped_models
from h2decomp.study.toml_files import PathLike

_STARTER = Path(__file__).with_name("starter.toml")
_STUDY, _RECIPE = "study.toml", "recipe.toml"


def init_study(folder: PathLike = ".", example: str | None = None) -> Path:
    """Write a commented study to start from. No existing file is ever replaced.

    Parameters
    ----------
    folder
        The folder to write `study.toml` in. It is created if it does not exist.
    example
        The name of a shipped study, such as `"cuxhaven"`. It comes with its `recipe.toml` and the
        source of its components, if it has any. A wrong name lists them all.

    Returns
    -------
    Path
        The study file or, if the example is a Pyomo model, its Python file.

    Examples
    --------
    >>> import h2decomp
    >>> study_file = h2decomp.init_study("my-plant")
    >>> h2decomp.init_study("ammonia-plant", example="ammonia").name
    'study.toml'
    """
    texts = {_STUDY: _read(_STARTER)} if example is None else _example_files(example)
    files = {Path(folder).expanduser() / name: text for name, text in texts.items()}
    refuse(
        f"{file}: already exists, and was left as it is. Choose another folder."
        for file in files
        if file.exists() or file.is_symlink()
    )
    with contextlib.ExitStack() as undo:
        for file, text in files.items():
            try:
                file.parent.mkdir(parents=True, exist_ok=True)
                with file.open("xb") as stream:
                    undo.callback(file.unlink)
                    stream.write(text.encode())
            except OSError as error:
                raise InputError(
                    f"{file}: cannot be written ({error.strerror}). Choose another folder."
                ) from None
        undo.pop_all()
    return next(iter(files))


def _example_files(name: str) -> dict[str, str]:
    """The text of each file by its new name, with the main file first."""
    models = shipped_models()
    known = {file.stem: file for file in sorted([*models.glob("*.toml"), *models.glob("*.py")])}
    if not (main := known.get(name.lower())):
        raise InputError(f"--example: there is no {name!r}. Choose from {', '.join(known)}.")
    named = _values_of("recipe", _read(main))
    recipe = (models / (named[0] if named else f"../scenarios/{main.stem}.toml")).resolve()
    new_names = {main: _STUDY if main.suffix == ".toml" else main.name}
    new_names |= {recipe: _RECIPE} if recipe.is_file() else {}

    def moved(file: Path) -> str:
        text = _read(file)
        for old, new in new_names.items():
            text = re.sub(rf"(\.\./)?{re.escape(f'{old.parent.name}/{old.name}')}", new, text)
        return text

    components = {source: _read(models / source) for source in _values_of("source", _read(main))}
    return {new: moved(old) for old, new in new_names.items()} | components


def _values_of(key: str, text: str) -> list[str]:
    return re.findall(rf'^{key} = "(.+?)"', text, re.MULTILINE)


def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8")
