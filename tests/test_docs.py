"""The manual's examples run. Its links are checked by building the site, in test_notebooks.py."""

import pytest

from docs import make_reference
from docs.builder import ROOT, examples
from docs.builder.sources import markdown_pages

PAGES = markdown_pages(ROOT)


@pytest.mark.parametrize(
    "page", list(filter(examples.has_any, PAGES)), ids=lambda page: str(page.relative_to(ROOT))
)
def test_examples_run_in_order_in_an_empty_folder(page):
    examples.run(page, ROOT)


def test_the_reference_is_what_the_declarations_give():
    assert make_reference.PAGE.read_text(encoding="utf-8") == make_reference.reference()


def test_every_command_shown_has_real_options():
    assert sum(map(examples.check_commands, PAGES)) > 10
