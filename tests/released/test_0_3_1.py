"""What programs for release 0.3.1 may rely on, beyond the earlier files here.

This passes on 0.3.1, and must pass unchanged on every later release.
"""

import dataclasses
import inspect
import json
import pickle
import subprocess
import sys

import pytest
from commands import pbcount as command

import pbcount

LIMITS = ["timeout_s", "memory_bytes"]
# The parameters that can be given by position, in order, and then those that need their names.
SIGNATURES = {
    "count": (["source"], [*LIMITS, "optimal"]),
    "estimate": (["source"], [*LIMITS, "seed", "work", "exact"]),
    "marginals": (["source"], LIMITS),
    "sample": (["source", "n"], [*LIMITS, "seed"]),
    "models": (["source"], [*LIMITS, "limit"]),
    "distribution": (["source"], LIMITS),
    "Counter.count": (["self", "assumptions"], [*LIMITS, "optimal"]),
    "Counter.marginals": (["self", "assumptions"], LIMITS),
    "Counter.sample": (["self", "n", "assumptions"], [*LIMITS, "seed"]),
    "Counter.models": (["self", "assumptions"], [*LIMITS, "limit"]),
    "Counter.distribution": (["self", "assumptions"], LIMITS),
}
TEXT = "max: x1 + x2;\nx1 + x2 + x3 >= 2;\n"


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_signatures(name):
    function = pbcount
    for word in name.split("."):
        function = getattr(function, word)
    positional, named = SIGNATURES[name]
    offered = inspect.signature(function).parameters
    assert list(offered)[: len(positional)] == positional
    assert set(named) <= set(offered)
    assert pickle.loads(pickle.dumps(function)) is function  # As a pool of processes sends it.


def test_arguments_by_position():
    counter = pbcount.Counter(pbcount.read_text(TEXT))
    assert counter.count([-1]).count == 1
    assert counter.sample(2, [-1], seed=1).to_numpy().tolist() == [[0, 1, 1]] * 2
    assert list(counter.models([-3])) == [{"x1": 1, "x2": 1, "x3": 0}]
    assert len(pbcount.sample(pbcount.read_text(TEXT), 3)) == 3


def test_results_and_formulas_can_be_sent_to_another_process():
    formula = pickle.loads(pickle.dumps(pbcount.read_text(TEXT)))
    result = pbcount.count(formula, optimal=True)
    assert dataclasses.asdict(pickle.loads(pickle.dumps(result))) == dataclasses.asdict(result)
    assert (result.count, result.optimum) == (2, 2)


def test_the_output_of_commands():
    assert json.loads(command("count", "-", "--json", input=TEXT).stdout)["count"] == "4"
    assert "c o optimum 2\n" in command("count", "-", "--optimal", input=TEXT).stdout
    assert command("distribution", "-", input=TEXT).stdout == "value,count\n1,2\n2,2\n"
    assert command("marginals", "-", input=TEXT).stdout.splitlines()[1] == "x1,3,0.75"


@pytest.mark.parametrize("module", ["errors", "peers.ganak", "peers.tididi"])
def test_the_public_modules(module):
    code = f"import importlib.util as u; assert u.find_spec('pbcount.{module}')"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
