"""The version of this package, and of the libraries that its numbers depend on."""

__version__ = "0.1.0"

_LIBRARIES = ("pyomo", "mpi-sppy", "highspy", "numpy", "numba")


def versions() -> dict[str, str]:
    import platform
    from importlib import metadata

    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"h2decomp": __version__, "python": platform.python_version(), **libraries}
