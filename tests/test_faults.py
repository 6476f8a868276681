"""Files that are easy to misread, through the commands that a user would give them to."""

import csv
from pathlib import Path

import pytest
from typer.testing import CliRunner

import pbcount
from pbcount.cli.app import make_app

HERE = Path(__file__).parent
with open(HERE / "faults.tsv", newline="") as file:
    FAULTS = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


@pytest.mark.parametrize("name", FAULTS)
def test_fault(name):
    fault, output = FAULTS[name], None
    for command in fault["command"].split(" | "):
        words = [word.format(HERE / "faults" / name) for word in command.split()]
        done = CliRunner().invoke(make_app(), words, input=output)
        if fault["may_refuse"] and isinstance(done.exception, pbcount.InputError):
            assert "cut off" not in str(done.exception)
            return
        assert done.exception is None
        output = done.stdout
    answer, warned, _ = fault["answer"].partition(" with a warning")
    assert output.split()[-1] == answer
    assert not warned or "warning" in done.stderr
