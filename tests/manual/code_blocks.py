"""The code blocks of the manual's pages.

scripts/check-install runs this file to get the commands that need a fresh environment:

    code_blocks.py install             every block that installs the package
    code_blocks.py tutorial [HEADING]  the tutorial's other commands, up to that heading
"""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCED = re.compile(r"^( *)(```+|~~~+) *(\w*).*\n((?s:.*?))^\1\2 *$", re.MULTILINE)
OTHER_CODE = ("bash", "shell", "zsh", "console", "powershell", "py", "python3", "pycon")
COMMAND = re.compile(
    r"^[ \t>]*(?:\$ +)?(?:\w+=\S+ +)*"
    r"(?:(?:h2decomp|python3?|pip|pytest|mkdocs|mpiexec|mpirun|srun|sbatch|module|source|git|cd"
    r"|(?:\./)?scripts/\S+) +[^= ].*|import \w.*|from \S+ import .*)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Block:
    language: str
    code: str

    @property
    def is_code(self):
        return self.language in ("sh", "python")

    @property
    def is_installation(self):
        return self.language == "sh" and "pip install" in self.code


def fenced_blocks(text):
    return [
        Block(language, re.sub(f"(?m)^{indent}", "", code))
        for indent, _, language, code in FENCED.findall(text)
    ]


def blocks_of(page):
    return fenced_blocks(page.read_text(encoding="utf-8"))


def stray_commands(text):
    """Commands in blocks that nothing runs: indented ones, or those of another language."""
    blocks = [block for block in fenced_blocks(text) if not block.is_code]
    shells = [block.code for block in blocks if block.language in OTHER_CODE]
    indented = re.findall(r"(?m)^\n((?:(?: {4}|\t).*\n)+)", FENCED.sub("", text) + "\n")
    others = [block.code for block in blocks] + indented
    return shells + [line.strip() for code in others for line in COMMAND.findall(code)]


if __name__ == "__main__":
    if sys.argv[1] == "install":
        chosen = [block for page in PAGES for block in blocks_of(page) if block.is_installation]
    else:
        text = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
        blocks = fenced_blocks(text[: text.index(f"## {sys.argv[2]}")] if sys.argv[2:] else text)
        chosen = [one for one in blocks if one.language == "sh" and not one.is_installation]
    assert chosen
    print(*(block.code for block in chosen), sep="", end="")
