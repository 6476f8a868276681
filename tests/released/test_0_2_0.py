"""What release 0.2.0 added. This passes on it, and must pass unchanged on every later release."""

import dataclasses
import inspect
import json
import re

import pytest
from commands import pbcount as command

import pbcount

ESTIMATE = "log10_estimate log10_low log10_high log10_upper_bound method note work weighted count"
FLAGS = {
    "estimate": "--timeout --memory --seed --work --exact --no-exact --json --engine --project",
    "count": "--estimate",
    "sweep": "--estimate",
    "simplify": "--timeout --memory",
    "generate sensor": "--merge-twins",
}


def test_estimates():
    released = {"source", "timeout_s", "memory_bytes", "seed", "work", "exact"}
    assert released <= set(inspect.signature(pbcount.estimate).parameters)
    found = pbcount.estimate(pbcount.Formula(3), seed=1, work=1)
    assert isinstance(found, pbcount.Estimate)
    assert list(dataclasses.asdict(found))[:9] == ESTIMATE.split()
    assert (found.count, found.method) == (8, "exact")
    facts = json.loads(command("estimate", "-", "--json", input="x1 + x2 >= 1;").stdout)
    assert {*ESTIMATE.split()[:4], "estimate_method", "estimate_work"} <= set(facts)


@pytest.mark.parametrize("words", FLAGS)
def test_the_flags(words):
    offered = re.findall(r"(?<![\w-])-[\w-]+", command(*words.split(), "--help").stdout)
    assert set(FLAGS[words].split()) <= set(offered)
