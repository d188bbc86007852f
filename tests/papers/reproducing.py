"""Runs parts of a paper's reproduction in this process."""

from h2decomp import Report
from h2decomp.common.notes import Notes
from h2decomp.papers.inputs import Inputs, find_files


def inputs_of(paper, data, scratch, overrides=None):
    paths = find_files(paper.SOURCES, data)
    return Inputs(paths, scratch, overrides or {}, Notes(False), lambda _: None)


def tables_of(page):
    return {key: table.set_index(table.columns[0]) for key, table in Report(page).tables.items()}
