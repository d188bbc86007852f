import errno
import os

import pytest

from h2decomp.common.errors import H2DecompError
from h2decomp.common.folder_locks import holding_locks
from h2decomp.common.output_folders import Layout, OutputFolder, atomic_write
from h2decomp.common.ranks import Ranks


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    file = tmp_path / "a.txt"
    file.write_text("old")

    def fill_the_disk():
        with atomic_write(file, fix="Try again.") as temporary:
            temporary.write_text("ne")
            raise OSError(errno.ENOSPC, "No space left")

    with pytest.raises(H2DecompError, match=r"a.txt: cannot be written \(No space left\). Try"):
        fill_the_disk()
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_file_never_replaces_a_folder(tmp_path):
    (tmp_path / "a").mkdir()
    with pytest.raises(H2DecompError), atomic_write(tmp_path / "a") as temporary:
        temporary.write_text("new")
    assert [one.is_dir() for one in tmp_path.iterdir()] == [True]


def test_files_and_folders_are_flushed_before_they_replace_the_old_ones(tmp_path, monkeypatch):
    file, seen = tmp_path / "out" / "a.txt", []
    file.parent.mkdir()
    file.write_text("first")
    monkeypatch.setattr(os, "fsync", lambda _: seen.append(file.read_text()))
    with atomic_write(file) as temporary:
        temporary.write_text("second")
    layout = Layout("set", "a.txt", "a")
    with holding_locks(), OutputFolder.claim(file.parent, layout, True).staged(Ranks()) as new:
        (new / "a.txt").write_text("third")
    assert (seen, file.read_text()) == (["first", "second"], "third")
    assert sorted(tmp_path.rglob("*")) == [file.parent, file]
