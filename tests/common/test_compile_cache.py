"""A cache of compiled code that is damaged or cannot be written never stops a run."""

import errno
import importlib.util
import logging
import runpy
from pathlib import Path

import numba
import pytest
from helpers import ROOT
from numba.core.codegen import CPUCodegen

from h2decomp.common import compiled


def double(number):
    return 2 * number


@pytest.fixture
def cache(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    caplog.set_level(logging.INFO, "h2decomp")
    return tmp_path


def is_loaded_from_cache():
    function = compiled.compiled_and_cached(double)
    assert function(21) == 42
    return bool(function.stats.cache_hits)


def zero_the_code(content):
    start = content.index(b"double") + 200
    return content[:start] + bytes(500) + content[start + 500 :]


@pytest.mark.parametrize("damage", [lambda content: content[:100], zero_the_code, lambda _: b""])
def test_a_damaged_cache_is_named_and_mended(cache, caplog, damage):
    assert not is_loaded_from_cache() and not caplog.text
    [file] = cache.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert not is_loaded_from_cache()
    assert f"{file.parent} cannot be read" in caplog.text
    assert is_loaded_from_cache()


def test_a_cache_over_its_quota_is_named_once_and_keeps_no_file(cache, caplog, monkeypatch):
    def over_quota(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(Path, "replace", over_quota)
    assert not is_loaded_from_cache() and not is_loaded_from_cache()
    assert caplog.text.count("cannot be written (Disk quota exceeded)") == 1
    assert str(cache) in caplog.text and not list(cache.rglob("*double*"))


def test_two_kinds_of_cpu_never_write_the_same_file(cache, monkeypatch):
    """Each compiles into an empty folder, as if neither had seen the other's file yet."""

    def files_of(cpu):
        monkeypatch.setattr(CPUCodegen, "magic_tuple", lambda _: ("x86_64", cpu, ""))
        assert not is_loaded_from_cache()
        return {file: file.read_bytes() for file in cache.rglob("*.nb?")}

    old = files_of("haswell")
    for file in old:
        file.unlink()
    new = files_of("skylake-avx512")
    assert old and new and old.keys().isdisjoint(new)
    for file, content in old.items():
        file.write_bytes(content)
    assert is_loaded_from_cache()
    assert len(files_of("znver3")) == len(old) + len(new) + 1


def test_a_change_in_a_neighbouring_file_is_compiled_in(cache):
    (folder := cache / "sources").mkdir()
    (folder / "outer.py").write_text("def outer():\n    return inner()\n")

    def run_with(number):
        (folder / "inner.py").write_text(f"def inner():\n    return {number}\n")
        compiled._stamp_of_sources.cache_clear()  # as in a new process
        inner = runpy.run_path(folder / "inner.py")["inner"]
        spec = importlib.util.spec_from_file_location("outer", folder / "outer.py")
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        module.inner, module.__name__ = compiled.compiled()(inner), __name__
        outer = compiled.compiled_and_cached(module.outer)
        return outer(), bool(outer.stats.cache_hits)

    assert [run_with(1), run_with(1), run_with(2)] == [(1, False), (1, True), (2, False)]
    assert len(list(cache.rglob("*.nbc"))) == 1


def test_no_function_uses_numbas_own_cache():
    files = [file for file in (ROOT / "h2decomp").rglob("*.py") if file.name != "compiled.py"]
    assert [file for file in files if "cache=True" in file.read_text(encoding="utf-8")] == []
