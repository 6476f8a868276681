"""Formulas that a specialist counts at once. Without its shortcut, most would never finish."""

import csv
from pathlib import Path

import pytest

import pbcount
from pbcount.support.number_text import to_text

HERE = Path(__file__).parent
with open(HERE / "easy.tsv", newline="") as file:
    COUNTS = {
        row["instance"]: row["weighted_count"] or row["count"]
        for row in csv.DictReader(file, delimiter="\t")
    }


@pytest.mark.parametrize("name", COUNTS)
def test_easy(name):
    assert to_text(pbcount.count(HERE / "easy" / name, timeout_s=300).count) == COUNTS[name]
