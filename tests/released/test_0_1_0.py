"""What release 0.1.0 offered. This passes on it, and must pass unchanged on every later release.

It goes through the public surface alone.
"""

import dataclasses
import doctest
import inspect
import json
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest
from commands import pbcount as command

import pbcount

HERE = Path(__file__).parent
STORE = HERE.parent / "store/format-1"
WEIGHTED = "+1 x1 +1 x2 +1 x3 <= 2 ;\n* w 1 0.25\n"
COUNTING = (
    "--engine --compile --order --preprocess --no-preprocess --weighted --unweighted --project"
)
GENERATING = "--out -o --count --seed"
FLAGS = {
    "": "--version --install-completion --show-completion -h",
    "count": f"--timeout --memory --json {COUNTING}",
    "simplify": "--out -o",
    "sweep": f"--out --timeout --memory --workers --address --retry --dry-run {COUNTING}",
    "status": "--help",
    "report": "--out --expected --compare",
    "generate knapsack": f"{GENERATING} --items --dimensions --max-weight --capacity",
    "generate auction": f"{GENERATING} --items --bidders --max-utility --values --demand",
    "generate sensor": f"{GENERATING} --graph --network --nodes --budget --budget-share",
    "--cf -": "--cf --wf --pp --cc --ch --cv --dv --rs --vl",
}
SIGNATURES = {
    "count": "source timeout_s memory_bytes",
    "load_results": "folder history",
    "read": "path",
    "write": "formula path",
    "Constraint": "coefficients literals relation bound",
    "InputError": "cause source line",
    "Formula": "variables",
    "Formula.add_variable": "self name",
    "Formula.variable": "self name",
    "Formula.literal": "self literal",
    "Formula.add_constraint": "self terms relation bound",
    "Formula.set_weight": "self variable if_true if_false",
    "Formula.project": "self variables",
    "Formula.copy": "self",
    "Counter": "formula",
    "Counter.add_constraint": "self terms relation bound",
    "Counter.disable": "self index",
    "Counter.enable": "self index",
    "Counter.project": "self variables",
    "Counter.count": "self assumptions timeout_s memory_bytes",
}
PHASES = "parse_s preprocess_s compile_s count_s"
RESULT = f"count satisfiable projected engine variables constraints {PHASES} warnings"
COLUMNS = f"""instance family config status count log10_count exact satisfiable engine variables
    constraints {PHASES} wall_s cpu_s peak_rss_bytes timeout_s memory_bytes error warnings attempt
    host version finished_at settings sha256 path"""
JOB = """
format: 1
sets:
  - in
  - {path: "in/*.cnf", name: again}
  - {generate: knapsack, name: k, count: 1, seed: 1, items: 4..5, dimensions: 2, max_weight: 9,
     capacity: 0.5}
  - {generate: auction, items: 4, bidders: 2, max_utility: 9, values: 3, demand: 0.5}
  - {generate: sensor, network: grid, nodes: 6, budget_share: 0.8}
  - {generate: sensor, name: own, graph: edges.txt, budget: 3}
configs:
  - {name: all, engine: add, compile: dynamic, order: min-degree, preprocess: false,
     weighted: false, project: [1, 2]}
  - {name: grid, grid: {engine: [auto, tables, branch, frontier, search]}}
  - {name: theirs, command: ["{python}", -m, pbcount.peers.ganak, "{instance}"]}
limits: [{timeout: 10, memory: 1GiB}, {timeout: 1m, memory: 2GB}]
workers: 2
out: results
"""


def test_the_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORE / "results", tmp_path / "results")
    outcome = doctest.testfile(str(HERE / "examples-0.1.0.txt"), module_relative=False)
    assert outcome.attempted > 30
    assert outcome.failed == 0


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_functions_and_their_arguments(name):
    found = pbcount
    for attribute in name.split("."):
        found = getattr(found, attribute)
    parameters, released = inspect.signature(found).parameters, SIGNATURES[name].split()
    assert [parameter for parameter in parameters if parameter in released] == released
    added = [p for p in parameters.values() if p.name not in released and p.kind != p.VAR_KEYWORD]
    assert all(parameter.default is not parameter.empty for parameter in added)


def test_the_result_and_the_errors():
    result = pbcount.count(pbcount.Formula(2))
    assert list(dataclasses.asdict(result))[:11] == RESULT.split()
    assert dataclasses.replace(result, count=5).count == 5
    for error in (pbcount.InputError, pbcount.UsageError):
        assert {pbcount.PbcountError, ValueError} <= set(error.__mro__)
    for error in (pbcount.TimeLimitError, pbcount.MemoryLimitError):
        assert {pbcount.PbcountError, pbcount.LimitError} <= set(error.__mro__)


@pytest.mark.parametrize("words", FLAGS)
def test_the_flags(words):
    offered = re.findall(r"(?<![\w-])-[\w-]+", command(*words.split(), "--help").stdout)
    assert set(FLAGS[words].split()) <= set(offered)


@pytest.mark.parametrize(
    ("flags", "kind", "log10", "count"),
    [
        (["--unweighted"], "mc", 0.845098, "int 7"),
        ([], "wmc", 0.574031, "frac 15/4"),
        (["--unweighted", "--project", "1-2"], "pmc", 0.602060, "int 4"),
        (["--project", "1,2", "--timeout", "1m", "--memory", "1G"], "pwmc", 0.301030, "frac 2/1"),
    ],
)
def test_the_lines_of_a_count(flags, kind, log10, count):
    lines = command("count", "-", *flags, input=WEIGHTED).stdout.splitlines()
    words, _, estimate = lines.pop(2).rpartition(" ")
    assert (words, round(float(estimate), 6)) == ("c s log10-estimate", log10)
    assert lines == ["s SATISFIABLE", f"c s type {kind}", f"c s exact arb {count}"]


def test_the_other_outputs_and_exit_codes():
    facts = json.loads(command("count", "-", "--json", input=WEIGHTED).stdout)
    assert {"status", "log10_count", "exact", "wall_s", *RESULT.split()} <= set(facts)
    assert (facts["status"], facts["count"], facts["warnings"]) == ("ok", "15/4", [])
    assert command("--cf", "-", input=WEIGHTED).stdout == "s mc 7\n"
    assert command("--cf", "-", "--wf", "2", "--cc", "3", input=WEIGHTED).stdout == "s wmc 3.75\n"
    simpler = command("simplify", "-", input=WEIGHTED).stdout
    assert simpler.startswith("* #variable= 3 #constraint= 1\n")
    assert command("count", "-", input="x1 >=", code=1).stderr.startswith("pbcount: error: ")
    command("count", "-", "--engine", "none", input=WEIGHTED, code=2)
    shape = ["--items", "200", "--dimensions", "12", "--max-weight", "999999", "--capacity", "0.5"]
    hard = command("generate", "knapsack", *shape).stdout
    stopped = command("count", "-", "--timeout", "0.2", input=hard, code=3).stdout
    assert stopped == "s UNKNOWN\nc o the time limit of 0.2 s was reached\n"


def test_every_key_of_a_job(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.cnf").write_text("p cnf 2 1\n1 2 0\n")
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n3 4\n")
    (tmp_path / "job.yaml").write_text(JOB)
    lines = command("sweep", tmp_path / "job.yaml", "--dry-run").stdout.splitlines()
    assert lines[0] == "5 instances x 7 configurations = 35 runs: 0 already done, 35 to run"
    assert lines[2] == "would run a.cnf [grid,engine=auto] with 10 s and 1 GiB"


def test_the_ganak_peer():
    pytest.importorskip("pyganak")
    peer = [sys.executable, "-m", "pbcount.peers.ganak", "-"]
    assert subprocess.check_output(peer, input=WEIGHTED, text=True).splitlines()[-1] == "s mc 7"


def test_a_format_1_store_resumes_with_nothing_redone(tmp_path):
    copy = shutil.copytree(STORE, tmp_path / "copy")
    kept = [column for column in COLUMNS.split() if column != "path"]
    before = pd.read_parquet(copy / "results")[kept]
    assert "8 already done, 0 to run" in command("sweep", copy / "job.yaml").stdout
    after = pd.read_parquet(copy / "results")
    assert list(after.columns)[:29] == COLUMNS.split()
    assert after[kept].equals(before)
    counts = pbcount.load_results(copy / "results")["count"]
    assert list(counts[1::2]) == [None, None, 3 * 2**68, Fraction(5, 4)]
