import json
import math

import pandas as pd
import pytest
from made_up import run, store

from pbcount.report import build
from pbcount.run.options import Options


def estimated(instance, config, bound=3.0, **more):
    found = {"log10_low": 1.9, "log10_estimate": 2.0, "log10_high": 2.1, "estimate_method": "paths"}
    about = {"log10_upper_bound": bound, "estimate_weighted": False, "estimate_timeout_s": 5.0}
    return run(instance, config, None, **(found | about | more))


def test_estimates_stand_apart_from_counts(tmp_path):
    doubted = dict.fromkeys(["log10_low", "log10_estimate", "log10_high"]) | {
        "estimate_note": "why"
    }
    runs = [run("f/a", "x"), estimated("f/b", "x"), estimated("f/c", "x", **doubted)]
    report = build([store(tmp_path / "with", runs)], [], None)
    bare = [runs[0], run("f/b", "x", None), run("f/c", "x", None)]
    plain = build([store(tmp_path / "without", bare)], [], None)
    assert [table.text() for table in report.tables] == [table.text() for table in plain.tables]
    assert list(report.runs["counted"]) == [True, False, False]
    page = report.write(tmp_path / "out").read_text()
    assert '<section id="estimates">' in page
    table = pd.read_csv(tmp_path / "out/estimates.csv", dtype=str).fillna("")
    assert table.to_numpy().tolist() == [
        ["f/b", "x", "paths", "1.000e+2", "7.943e+1", "1.259e+2", "1.000e+3"],
        ["f/c", "x", "why", "", "", "", "1.000e+3"],
    ]


@pytest.mark.parametrize(
    ("count", "more", "disagrees"),
    [
        ("999", {}, False),
        ("1001", {}, True),
        ("1001/1", {}, False),
        ("1001", {"settings": json.dumps(Options(project=(1,)).settings())}, False),
        ("1001", {"settings": '{"command": ["theirs"]}'}, True),
    ],
)
def test_a_count_above_a_proved_bound_is_a_disagreement(count, more, disagrees, tmp_path):
    runs = [run("f/a", "exact", count=count, **more), estimated("f/a", "rough")]
    found = list(map(str, build([store(tmp_path / "runs", runs)], [], None).disagreements))
    assert found == ["f/a: exact has 1001; rough has at most 1.000e+3"] * disagrees


def test_a_table_is_held_to_the_bound_too(tmp_path):
    folder = store(tmp_path / "runs", [estimated("f/a", "x", -math.inf), estimated("f/b", "x")])
    (tmp_path / "known.csv").write_text("instance,count\nf/a,1\nf/b,5\n")
    assert [d.instance for d in build([folder], [tmp_path / "known.csv"], None).disagreements] == [
        "f/a"
    ]
