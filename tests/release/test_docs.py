import doctest
import re

import numpy as np
import pytest

import hsi_nlrt
from tests.release.manual import BLOCK, PAGES, ROOT, run_page

WITH_EXAMPLES = [name for name in hsi_nlrt.__all__ if ">>>" in getattr(hsi_nlrt, name).__doc__]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name):
    value, runner = getattr(hsi_nlrt, name), doctest.DocTestRunner()
    for example in doctest.DocTestFinder(recurse=False).find(value, globs={"np": np, name: value}):
        runner.run(example)
    assert runner.tries > 0
    assert runner.failures == 0


def words_printed(text):
    outputs = (block for language, block in BLOCK.findall(text) if language == "console")
    return [set(re.findall(r"[A-Za-z]{3,}", block)) for block in outputs]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.stem
)
def test_every_block_runs_and_prints_about_what_is_shown(page):
    """Figures, and so a few class names, may differ from machine to machine."""
    shown, printed = words_printed(page.read_text("utf-8")), words_printed(run_page(page))
    for old, new in zip(shown, printed, strict=True):
        assert len(old & new) > 0.75 * len(old | new), "python -m tests.release.manual"


def test_every_example_is_run_by_a_page():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    scripts = [f"python examples/{path.name}" for path in ROOT.glob("examples/*.py")]
    assert len(scripts) > 2
    assert [script for script in scripts if script not in manual] == []
