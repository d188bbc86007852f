"""Study files as people paste them, and files that are no study at all."""

from pathlib import Path

import pytest

from h2decomp import InputError, load_study
from h2decomp.study.toml_files import parse_value

PASTED = Path(__file__).parents[1] / "scenarios/downloads/files/no-break-space.toml"


def load(tmp_path, text):
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    return load_study(tmp_path / "study.toml")


def test_what_pasting_adds_changes_nothing(tmp_path):
    text = PASTED.read_text(encoding="utf-8")
    plain = load(tmp_path, text.replace("\u00a0", " "))
    assert "\u00a0" in text and load_study(PASTED) == plain
    assert load(tmp_path, f"```toml\n{text}\n```\n") == plain
    assert load(tmp_path, '# it\'s\nname\u2009=\u00a0"a\u00a0b"').name == "a\u00a0b"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name = \u201cplant\u201d", r"line 1.*U\+201C \(left double quotation mark\)"),
        ("a = " + "[" * 5000, "not valid TOML.*nested"),
        ("a = " + "[" * 100 + "]" * 100, "not valid TOML.*nested"),
        ("a" + ".a" * 100_000 + " = 1", "not valid TOML.*nested"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ('scenarios.paths = ["a\\u0000"]', "not a usable path"),
    ],
    ids=range(6),
)
def test_faults_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_a_deep_setting_stays_text():
    assert parse_value("[" * 5000) == "[" * 5000
