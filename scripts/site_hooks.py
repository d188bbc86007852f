"""MkDocs hooks that bring the files outside docs/ that the manual links to into the site.

A link such as `../models/france.toml` works in a checkout. In the site it leads to a page that
shows the file and offers it as a download. CONTRIBUTING.md becomes a page of the manual.
"""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
LANGUAGES = {".py": "python", ".toml": "toml", ".sbatch": "bash"}


def linked_path(source: str, link: str) -> str:
    """The target of a link in the file `source`. Both paths start at the project's root."""
    return posixpath.normpath(posixpath.join(posixpath.dirname(source), link))


def page_of(path: str) -> str:
    """The page of the site that shows a file of the project."""
    if path == "CONTRIBUTING.md":
        return "contributing.md"
    return path.removeprefix("docs/") if path.startswith("docs/") else f"{path}.md"


def relinked(markdown: str, source: str) -> str:
    """The text of the file `source`, with its links turned into links between pages."""
    folder = posixpath.dirname(page_of(source)) or "."
    return LINK.sub(
        lambda link: posixpath.relpath(page_of(linked_path(source, link[0])), folder), markdown
    )


def as_markdown(path: str) -> str:
    """A file as a page: Markdown as it is, a notebook cell by cell, and all else as a listing."""
    file = ROOT / path
    text = file.read_text(encoding="utf-8")
    if file.suffix == ".md":
        return relinked(text, path)
    download = f"[Download `{file.name}`]({file.name})"
    if file.suffix != ".ipynb":
        return f"# {path}\n\n{download}\n\n````{LANGUAGES.get(file.suffix, 'text')}\n{text}````\n"
    cells = []
    for cell in json.loads(text)["cells"]:
        source = "".join(cell["source"])
        is_code = cell["cell_type"] == "code"
        cells.append(f"````python\n{source}\n````" if is_code else relinked(source, path))
    title, _, body = "\n\n".join(cells).partition("\n")
    return f"{title}\n\n{download} and run it to see the results.\n{body}"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked = {
        linked_path(f"docs/{page.src_uri}", link)
        for page in files.documentation_pages()
        for link in LINK.findall(page.content_string)
    }
    # A file that is missing gets no page, so MkDocs reports the link to it as broken.
    for path in sorted(linked):
        if not path.startswith("docs/") and (ROOT / path).is_file():
            page = File.generated(config, page_of(path), content=as_markdown(path))
            files.append(page)
            if not path.endswith(".md"):
                page.inclusion = InclusionLevel.NOT_IN_NAV
                files.append(File.generated(config, path, abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    is_in_docs = page.file.generated_by is None
    return relinked(markdown, f"docs/{page.file.src_uri}") if is_in_docs else markdown
