"""The tour of the library runs, and prints what its comments say."""

import re
from pathlib import Path

TOUR = Path(__file__).parents[2] / "docs" / "library.md"


def test_the_tour_prints_what_it_says(tmp_path, monkeypatch, capsys):
    code = "".join(re.findall(r"```python\n(.*?)```", TOUR.read_text("utf-8"), re.DOTALL))
    promised = re.findall(r"print\(.*\)  # (.*)", code)
    monkeypatch.chdir(tmp_path)
    exec(compile(code, TOUR.name, "exec"), {})
    assert len(promised) == code.count("print(") > 0
    assert capsys.readouterr().out.splitlines() == promised
