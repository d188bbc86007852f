"""Loading and calling Python code that a user has written. Its errors are bad input."""

import contextlib
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from h2decomp.common.errors import H2DecompError, InputError


@contextlib.contextmanager
def users_code(source: str, what: str) -> Iterator[None]:
    """Report an error with its line in `source`, and send what the code prints to stderr."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except (H2DecompError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        stem = Path(source).stem if source.endswith(".py") else source.split(".")[-1]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if Path(frame.filename).stem == stem]
        place = f"{source}, line {lines[-1]}" if lines else source
        cause = " ".join(str(error).split())
        raise InputError(f"{place}: {what}: {type(error).__name__}: {cause}") from None


def import_source(source: str) -> ModuleType:
    """As with `python`, the file's folder or the working directory is searched first."""
    file = Path(source) if source.endswith(".py") else None
    if file and not file.is_file():
        raise InputError(f"{source}: no such file. Check the path.")
    folder = str(file.resolve().parent if file else Path.cwd())
    if folder not in sys.path:
        sys.path.insert(0, folder)
    if file is None:
        return importlib.import_module(source)
    specification = importlib.util.spec_from_file_location(f"h2decomp_user_{file.stem}", file)
    assert specification and specification.loader
    module = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
    # From the source, because cached bytecode can miss an edit made within the same second.
    exec(compile(file.read_bytes(), str(file), "exec"), module.__dict__)
    return module
