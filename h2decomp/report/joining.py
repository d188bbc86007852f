"""Puts the pages of separate results into one report, without blending them."""

from collections.abc import Sequence
from dataclasses import replace

from h2decomp.report.page import Block, Page, Section


def numbered(page: Page, number: int) -> Page:
    """The page with its number in the key of each table and chart."""

    def keyed(block: Block) -> Block:
        return block if isinstance(block, str) else replace(block, key=f"{block.key}_of_{number}")

    def each(sections: Sequence[Section]) -> list[Section]:
        return [replace(one, blocks=list(map(keyed, one.blocks))) for one in sections]

    risks = page.risks and replace(page.risks, key=f"{page.risks.key}_of_{number}")
    return replace(page, sections=each(page.sections), appendix=each(page.appendix), risks=risks)


def joined(page: Page, other: Page, number: int, is_of_another_plan: bool) -> Page:
    """`other` follows under its own heading, with its own first screen and warnings."""
    title = f"Result {number}: {other.title}"
    alert = f"Result {number} ({other.title}) is of another plant or plan than the first."
    known = [_content(one) for one in page.appendix]
    own = [one for one in other.appendix if _content(one) not in known]
    return replace(
        page,
        sections=[*page.sections, Section(title, [], opens=other), *other.sections],
        appendix=page.appendix + [replace(s, title=f"{s.title}, result {number}") for s in own],
        alerts=page.alerts + [alert] * is_of_another_plan,
        notes=page.notes + other.notes,
    )


def with_tables_of(page: Page, other: Page) -> Page:
    """The page, which then also offers the other's tables and charts, but does not show them."""
    return replace(page, unshown=[*page.unshown, *other.blocks()])


def _content(section: Section) -> list[Block]:
    return [one if isinstance(one, str) else replace(one, key="") for one in section.blocks]
