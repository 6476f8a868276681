import os
import subprocess
import sys
from pathlib import Path

import pytest
from commands import pbcount
from lowest import lowest

ROOT = Path(__file__).parents[1]


def test_the_lowest_typer_works_with_the_newest_click(tmp_path):
    """`make test-lowest` tries all the dependencies. This one pair has drifted apart before."""
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--retries", "0", "--target"]
    if subprocess.run([*install, tmp_path, lowest()["typer"]], timeout=200).returncode:
        pytest.skip("pip cannot install typer here")
    old = {"env": {**os.environ, "PYTHONPATH": str(tmp_path)}, "input": "x1 + x2 >= 1;"}
    assert pbcount("count", "-", "--unweighted", **old).stdout.endswith("int 3\n")
    assert pbcount("count", "-", **old).stdout.endswith("int 3\n")
    assert "--merge-twins" in pbcount("generate", "sensor", "--help", **old).stdout
    assert "Missing argument" in pbcount("count", code=2, **old).stderr
    assert "No such option" in pbcount("sweep", "--what", code=2, **old).stderr


def test_the_demo_says_that_it_is_compiling():
    steps = subprocess.check_output(["make", "-nB", "demo"], cwd=ROOT, text=True)
    assert 0 <= steps.find("compiling the C++") < steps.find("pip install")


def test_the_documented_pattern_matches_only_the_table():
    assert "DIR/*.parquet" in (ROOT / "docs/results.md").read_text()
    store = ROOT / "tests/store/format-1/results"
    assert [path.name for path in store.glob("*.parquet")] == ["part-00000.parquet"]
