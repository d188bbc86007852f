"""A cache of compiled code that is damaged or cannot be written never stops a run."""

import errno
import logging

import numba
import pytest
from helpers import ROOT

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


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbc", lambda content: content[:100]),
        ("*.nbc", zero_the_code),
        ("*.nbi", lambda content: content[:40]),
        ("*.nbi", lambda content: b""),
    ],
)
def test_a_damaged_cache_is_named_and_mended(cache, caplog, pattern, damage):
    assert not is_loaded_from_cache() and not caplog.text
    [file] = cache.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    assert not is_loaded_from_cache()
    assert f"{file.parent} cannot be read" in caplog.text
    assert is_loaded_from_cache()


def test_a_cache_over_its_quota_is_named_once_and_keeps_no_index(cache, caplog, monkeypatch):
    def over_quota(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(compiled._CheckedFiles, "_save_data", over_quota)
    assert not is_loaded_from_cache() and not is_loaded_from_cache()
    assert caplog.text.count("cannot be written (Disk quota exceeded)") == 1
    assert str(cache) in caplog.text and not list(cache.rglob("*.nbi"))


def test_no_function_uses_numbas_own_cache():
    files = [file for file in (ROOT / "h2decomp").rglob("*.py") if file.name != "compiled.py"]
    assert [file for file in files if "cache=True" in file.read_text(encoding="utf-8")] == []
