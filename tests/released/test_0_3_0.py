"""What release 0.3.0 added. This passes on it, and must pass unchanged on every later release."""

import inspect
import re

import pytest
from commands import pbcount as command

import pbcount

FLAGS = {
    "count": "--optimal --cores",
    "marginals": "-o --out --timeout --memory --project --cores",
    "sample": "-o --out --timeout --memory -n --samples --seed",
    "models": "-o --out --timeout --memory --limit",
    "distribution": "-o --out --timeout --memory --plot",
    "sweep": "--marginals --samples --repeat --cores --split",
}
LIMITS = {"timeout_s": 60, "memory_bytes": 1 << 34}


def program():
    """Its models, as (a, b), are (0, 1), (1, 0), (1, 1) and (2, 0)."""
    formula = pbcount.Formula()
    formula.add_integer(name="a", low=0, high=2)
    formula.add_variable("b")
    formula.add_constraints(
        matrix=[[1, 1], [1, 1]], relation=[">=", "<="], bound=[1, 2], variables=["a", "b"]
    )
    formula.set_objective(terms=[(1, "a"), (1, "b")], sense="max", constant=10)
    return formula


def test_the_questions():
    formula = program()
    best = pbcount.count(formula, optimal=True, cores=2)
    assert (best.optimum, best.count) == (12, 2)
    assert pbcount.marginals(formula, **LIMITS).to_dict("list") == {
        "variable": ["a", "b"],
        "count": [4, 2],
        "share": [1, 0.5],
    }
    counts = pbcount.distribution(formula, **LIMITS)
    assert counts.to_dict("list") == {"value": [11, 12], "count": [2, 2]}
    assert pbcount.sample(formula, n=3, seed=1, **LIMITS).shape == (3, 2)
    assert [list(model) for model in pbcount.models(formula, limit=1, **LIMITS)] == [["a", "b"]]


def test_a_counter_under_assumptions():
    counter, given = pbcount.Counter(program()), {"assumptions": ["b"], **LIMITS}
    assert list(counter.marginals(**given)["count"]) == [1, 2]
    assert list(counter.distribution(**given)["count"]) == [1, 1]
    assert list(counter.sample(n=2, seed=1, **given)["b"]) == [1, 1]
    assert sorted(model["a"] for model in counter.models(limit=5, **given)) == [0, 1]


def test_text_and_clauses():
    formula = pbcount.read_text("p cnf 2 1\n1 2 0\n")
    assert formula.add_clauses(clauses=[[-1, -2]]) == range(1, 2)
    assert pbcount.count(formula).count == 2


def test_the_arguments_of_sweeps():
    released = [
        "inputs",
        "out",
        "timeout_s",
        "memory_bytes",
        "workers",
        "address",
        "retry",
        "estimate_s",
        "marginals",
        "samples",
        "repeat",
        "split_s",
        "progress",
    ]
    offered = list(inspect.signature(pbcount.run_sweep).parameters)
    assert offered[:2] == released[:2]
    assert set(released) <= set(offered)
    assert "table" in inspect.signature(pbcount.load_results).parameters


@pytest.mark.parametrize("words", FLAGS)
def test_the_flags(words):
    offered = re.findall(r"(?<![\w-])-[\w-]+", command(words, "--help").stdout)
    assert set(FLAGS[words].split()) <= set(offered)
