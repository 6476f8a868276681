"""format-2/ was written by pbcount 0.2.0. Every later version must open and resume it as it is."""

import shutil
from fractions import Fraction
from pathlib import Path

from commands import pbcount as command

import pbcount


def test_it_opens_whole_and_resumes(tmp_path):
    stored = shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "copy")
    assert "2 already done, 0 to run\n" in command("sweep", stored / "job.yaml").stdout
    runs = pbcount.load_results(stored / "results").set_index("status")
    assert runs["count"].to_dict() == {"ok": Fraction(5, 4), "timeout": None}
    hard = runs.loc["timeout"]
    assert 10 < hard["log10_low"] < hard["log10_estimate"] < hard["log10_high"] < 18
    assert hard["estimate_timeout_s"] == 3
    assert list(pbcount.load_results(stored / "results", history=True)["timeout_s"]) == [0.2]


def test_tables_and_repeats_open_whole_and_resume(tmp_path):
    """format-2-tables/ was written by pbcount 0.3.0."""
    stored = shutil.copytree(Path(__file__).parent / "format-2-tables", tmp_path / "copy")
    assert "2 already done, 0 to run\n" in command("sweep", stored / "job.yaml").stdout
    runs = pbcount.load_results(stored / "results")
    assert runs[["count", "repeat", "cores"]].to_numpy().tolist() == [[8, 0, 2], [8, 1, 2]]
    marginals = pbcount.load_results(stored / "results", table="marginals")
    assert marginals[["variable", "count"]].to_numpy().tolist() == [["a", 9], ["b", 5]]
    assert len(pbcount.load_results(stored / "results", table="samples")) == 2 * 3
