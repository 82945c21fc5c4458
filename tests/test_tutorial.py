import json
import re
import shlex
import shutil

from tests.support import ROOT, cli

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def test_the_commands_run_and_write_every_file_that_the_text_names(cohort, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recordings = shutil.copytree(cohort, tmp_path / "recordings")
    for path in recordings.glob("*.edf"):
        path.rename(path.with_name(path.name.replace("synthetic00", "p")))
    table = recordings / "labels.csv"
    table.write_text(table.read_text("utf-8").replace("synthetic00", "p"), "utf-8")

    commands = [shlex.split(line) for block in blocks("sh") for line in block.splitlines()]
    assert [words[1] for words in commands] == ["inspect", "render", "compare", "compare", "train", "predict"]
    for words in commands:
        result = cli(*words[1:])
        assert result.exit_code == 0, result.stderr
    assert "control" in result.stdout

    named = re.findall(r"`(\w+/[\w.]+)`", TUTORIAL)
    assert named
    assert [name for name in named if not (tmp_path / name).is_file()] == []
    first, again = (
        json.loads((tmp_path / name / "comparison.json").read_text("utf-8"))
        for name in ("table", "table-again")
    )
    assert [row["error"] for row in first["rows"]] == [None] * 6
    assert (first["rows"], first["nested"]) == (again["rows"], again["nested"])
    assert first["nested"]["value"] > 0.8
