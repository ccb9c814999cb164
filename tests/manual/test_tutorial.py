"""The tutorial works as it is written."""

import re
import shlex

from tests.workspace import CHECKOUT


def test_the_tutorial_ends_with_the_users_method_in_a_figure(workspace, monkeypatch, capsys):
    page, said = (CHECKOUT / "docs/tutorial.md").read_text("utf-8"), ""
    workspace.invoke("init")
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if file := re.match(r"# (\S+)\n", code):
            (workspace.path / file[1]).write_text(code)
        elif language == "sh":
            for _, command, *arguments in map(shlex.split, code.splitlines()):
                said += (
                    workspace.run() if command == "run" else workspace.invoke(command, *arguments)
                )
        else:
            monkeypatch.chdir(workspace.path)
            exec(code, {})
            assert capsys.readouterr().out.splitlines() == re.findall(r"\)  # (.*)", code)
    assert "new: greedy 30\n" in said
    assert "greedy" in (workspace.output / "figures/mine.csv").read_text()
    assert all((workspace.path / name).exists() for name in re.findall(r"`(data/\S+\.pdf)`", page))
