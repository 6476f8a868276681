from dataclasses import dataclass, field

import pytest
from typer.testing import CliRunner

from pbcount.cli.app import make_app
from pbcount.questions import REGISTRY, Question
from pbcount.questions.count import count_formula
from pbcount.run.result import Outcome


@dataclass(frozen=True)
class Remainder:
    value: int

    def text(self):
        return f"{self.value}\n"


@dataclass(frozen=True)
class Modulo(Question):
    """The count, modulo a number."""

    by: int = field(default=2, metadata={"help": "The modulus."})

    def ask(self, run, formula):
        return Outcome(answer=Remainder(count_formula(run, formula).count % self.by))


@pytest.mark.parametrize(
    ("flags", "output"),
    [([], "1\n"), (["--by", "5", "--timeout", "60"], "2\n"), (["--project", "1"], "0\n")],
)
def test_one_line_of_the_registry_makes_a_command(flags, output, monkeypatch, tmp_path):
    monkeypatch.setitem(REGISTRY, "modulo", Modulo)
    (tmp_path / "f").write_text("x1 + x2 + x3 >= 1;")
    assert CliRunner().invoke(make_app(), ["modulo", str(tmp_path / "f"), *flags]).output == output
