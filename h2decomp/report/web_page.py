"""A page as one HTML file that needs nothing else."""

from base64 import b64encode
from dataclasses import replace
from pathlib import Path

from h2decomp.report.page import TEXT, Chart, Page, Table
from h2decomp.version import __version__

GENERATOR = '<meta name="generator" content="h2decomp'


def html_of(page: Page, workbook: bytes) -> str:
    from jinja2 import Environment, StrictUndefined
    from plotly.offline import get_plotlyjs

    jinja = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    jinja.tests["table"] = lambda block: isinstance(block, Table)
    jinja.tests["chart"] = lambda block: isinstance(block, Chart)
    template = Path(__file__).with_name("web_page.html").read_text(encoding="utf-8")
    shown = replace(page, unshown=[]).blocks()
    return jinja.from_string(template).render(
        page=page,
        charts={block.key: block.spec for block in shown if isinstance(block, Chart)},
        workbook=b64encode(workbook).decode(),
        plotly=get_plotlyjs(),
        version=__version__,
        text=TEXT,
    )
