"""The reference page lists exactly the commands and flags that exist, and every key of a result."""

import argparse
import re

import pytest
from helpers import ROOT

import h2decomp
from h2decomp.cli.parser import build_parser

PAGE = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")


def section(heading):
    """The text under a heading, up to the next one of the same or a higher level."""
    level = heading.count("#")
    return re.split(rf"\n#{{1,{level}}} ", PAGE.split(f"\n{heading}\n")[1])[0]


def flags_by_command(parser, words=()):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            return {
                command: flags
                for name, inner in action.choices.items()
                for command, flags in flags_by_command(inner, (*words, name)).items()
            }
    return {" ".join(words): set(parser._option_string_actions) - {"-h", "--help"}}


def test_every_command_is_listed():
    listed = re.findall(r"^\| `([a-z]+(?: [a-z]+)?)", section("## Commands"), re.MULTILINE)
    assert set(listed) == set(flags_by_command(build_parser()))


def test_every_flag_is_listed_with_the_commands_that_take_it():
    listed = {}
    for flags, commands in re.findall(r"^\| (`--.*?) \| (.*?) \|", section("## Flags"), re.M):
        for command in re.findall(r"`(.*?)`", commands):
            listed.setdefault(command, set()).update(re.findall(r"--[a-z-]+", flags))
    assert listed == flags_by_command(build_parser())


@pytest.mark.parametrize(
    ("name", "headings"),
    [
        ("Evaluation", ["Plans and evaluations"]),
        ("Result", ["Plans and evaluations", "The certificate of a solve"]),
        ("ModelResult", ["The certificate of a solve"]),
        ("Survey", ["Comparisons, frontiers and sweeps"]),
        ("Confidence", ["Confidence"]),
        ("InstanceConfidence", ["Confidence"]),
        ("Operation", ["Plans and evaluations", "Operation"]),
        ("Financing", ["Finance"]),
        ("Pricing", ["The price game"]),
    ],
)
def test_every_json_key_of_a_result_is_listed(name, headings):
    fields = getattr(h2decomp, name).model_fields
    keys = {key for key, field in fields.items() if not field.exclude} - {"kind"}
    listed = re.findall(r"`(\w+)`", "".join(section(f"### {one}") for one in headings))
    assert keys and keys - set(listed) == set()
