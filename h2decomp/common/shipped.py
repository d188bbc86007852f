"""The studies and recipes that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent


def shipped_study(name: str) -> Path:
    return shipped_models() / f"{name}.toml"


def shipped_models() -> Path:
    """Return the folder `models`, in a checkout or in an installed wheel.

    The build copies the checkout's `models` and `scenarios` into the package side by side, so a
    study's relative paths hold in both places.
    """
    installed = _PACKAGE / "shipped"
    return (installed if installed.is_dir() else _PACKAGE.parent) / "models"
