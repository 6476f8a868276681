"""Files with known answers."""

import csv
from pathlib import Path

import pytest

import pbcount
from pbcount.run.options import COMPILE_STRATEGIES
from pbcount.support.number_text import count_to_text

HERE = Path(__file__).parent


def table(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


CASES = {row["file"]: row["answer"] for row in table(HERE / "cases.tsv")}


@pytest.mark.parametrize("engine", ["auto", "add"])
@pytest.mark.parametrize("name", CASES)
def test_case(name, engine):
    path = HERE / "cases" / name
    if CASES[name] == "refuse":
        with pytest.raises(pbcount.InputError, match=name):
            pbcount.count(path, engine=engine)
    else:
        assert count_to_text(pbcount.count(path, engine=engine).count) == CASES[name]


# Bottom-up builds the same million sums for each bound on the distinct terms, so one bound will do.
STUDY = [
    pytest.param(
        name,
        strategy,
        marks=[pytest.mark.slow] * ("distinct" in name and "top-down" not in strategy),
    )
    for name in CASES
    for strategy in COMPILE_STRATEGIES
    if name.startswith(("study-ones", "study-distinct-1e5"))
    or (name.startswith("study-") and strategy.endswith("top-down"))
]


@pytest.mark.parametrize(("name", "strategy"), STUDY)
def test_the_papers_case_study(name, strategy):
    result = pbcount.count(HERE / "cases" / name, engine="add", compile=strategy)
    assert str(result.count) == CASES[name]


def test_public_files_are_read_and_the_easy_ones_counted(shared):
    for row in table(shared / "bench/public.tsv"):
        path = shared / "bench/public" / row["instance"]
        if row["count"] == "refuse":
            with pytest.raises(pbcount.InputError, match="WBO"):
                pbcount.read(path)
            continue
        formula = pbcount.read(path)
        easy = (
            float(row["pbcount2_s"] or 9) < 0.4 or "brute" in row["agreed_by"] or "p2d" in str(path)
        )
        if easy and row["count"]:
            assert str(pbcount.count(formula, weighted=False).count) == row["count"], path
        if row["weighted_count"] and easy:
            assert count_to_text(pbcount.count(formula).count) == row["weighted_count"], path


def test_easy_shaped_instances(shared):
    for row in table(shared / "bench/shaped.tsv"):
        if float(row["prototype_s"] or 9) < 0.5:
            count = pbcount.count(shared / "bench/shaped" / row["instance"]).count
            assert str(count) == row["count"], row["instance"]
