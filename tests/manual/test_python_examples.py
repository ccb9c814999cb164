"""The manual's Python examples run, and print what their comments say."""

import re

import pytest

from tests.workspace import CHECKOUT

DOCS = CHECKOUT / "docs"
STATED = re.compile(r"^ *print\(.*\)  # (.*)", re.MULTILINE)


def code_of(page):
    return "".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))


PAGES = [page for page in sorted(DOCS.glob("*/**/*.md")) if STATED.search(code_of(page))]


def test_the_pages_are_found():
    assert {"model", "library", "arrays", "networks"} <= {page.stem for page in PAGES}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_prints_what_it_says(page, tmp_path, monkeypatch, capsys):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/examples").symlink_to(CHECKOUT / "data/examples")
    monkeypatch.chdir(tmp_path)
    exec(compile(code_of(page), page.name, "exec"), {})
    assert capsys.readouterr().out.splitlines() == STATED.findall(code_of(page))
