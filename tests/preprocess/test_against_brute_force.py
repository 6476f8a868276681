"""Each technique alone, and then all of them, on formulas in which they find something."""

import itertools
import math

import pytest
from planted import MODES, planted

import pbcount
from pbcount.model.assignments import Assignments
from pbcount.model.normal_form import normalise
from pbcount.model.problem import Problem, to_rows, variables_of
from pbcount.preprocess import preprocess
from pbcount.preprocess.backbone import fix_backbone
from pbcount.preprocess.definability import show_determined
from pbcount.preprocess.elimination import eliminate
from pbcount.preprocess.monotone import fix_monotone, fix_weightless
from pbcount.preprocess.parity import eliminate_parities
from pbcount.preprocess.probing import probe
from pbcount.preprocess.reified import drop_reified
from pbcount.preprocess.state import Effort, PreprocessorState
from pbcount.preprocess.vivification import vivify
from pbcount.questions.simplify import simplify
from pbcount.run.options import ENGINES

SEEDS = range(160)
TECHNIQUES = [
    drop_reified,
    eliminate,
    eliminate_parities,
    fix_backbone,
    fix_monotone,
    fix_weightless,
    probe,
    show_determined,
    vivify,
]


def problem_of(spec):
    formula = spec.formula()
    rows = to_rows(formula)[0]
    used = variables_of(rows)
    weights = {x: pair for x, pair in normalise(formula).problem.weights.items() if x in used}
    return Problem(rows, weights, frozenset(used.difference(spec.projection or used)))


def holds(row, true):
    terms = zip(row.coefficients, row.literals, strict=True)
    total = sum(a for a, x in terms if (abs(x) in true) == (x > 0))
    return total == row.degree if row.equality else total >= row.degree


def models(rows, variables):
    """As sets of true variables. A row is checked once its last variable has a value."""
    by_last = {}
    for row in rows:
        by_last.setdefault(max(map(abs, row.literals), default=0), []).append(row)
    found = [frozenset()]
    for variable in [0, *sorted(variables)]:
        found += [true | {variable} for true in found if variable]
        found = [true for true in found if all(holds(r, true) for r in by_last.get(variable, ()))]
    return found


def weighed_models(problem):
    variables = set(problem.variables())
    shown = variables - problem.hidden
    return {
        true & shown: math.prod(problem.weights.get(x, (1, 1))[x not in true] for x in shown)
        for true in models(problem.rows, variables)
    }


def extend(extension_stack, true):
    columns = extension_stack.extend(Assignments(1, dict.fromkeys(true, 1))).columns
    return {variable for variable, column in columns.items() if column}


def assert_same_models(problem, simplified, seed):
    """The count stays, and the stack lead to each shown model that weighs anything, once."""
    before, left = weighed_models(problem), simplified.problem
    assert simplified.factor * sum(weighed_models(left).values()) == sum(before.values()), seed
    if simplified.factor == 0:
        return
    shown = set(problem.variables()) - problem.hidden
    free = (
        shown - set(left.variables()) - {repair.variable for repair in simplified.extension_stack}
    )
    one_each = {
        true - left.hidden: true for true in models(left.rows, free | set(left.variables()))
    }
    extended = [extend(simplified.extension_stack, true) for true in one_each.values()]
    # The shown variables need no hidden one's value.
    blind = [extend(simplified.extension_stack, true) & shown for true in one_each]
    assert blind == [true & shown for true in extended], seed
    assert all(holds(row, true) for true in extended for row in problem.rows), seed
    reached = {frozenset(true & shown) for true in extended}
    assert len(reached) == len(extended), seed
    assert reached >= {true for true, weight in before.items() if weight}, seed


@pytest.mark.parametrize(("weighted", "projected"), MODES)
@pytest.mark.parametrize("technique", TECHNIQUES)
def test_each_technique_alone(technique, weighted, projected):
    changes = 0
    for seed in SEEDS:
        problem = problem_of(planted(seed, weighted, projected)[0])
        state = PreprocessorState(problem, Effort())
        if technique(state):
            changes += 1
            assert_same_models(problem, state.finish(), seed)
    applies = {fix_weightless: weighted, fix_monotone: projected, show_determined: projected}
    assert changes >= 5 if applies.get(technique, True) else changes == 0


@pytest.mark.parametrize(("weighted", "projected"), MODES)
def test_all_techniques_together(weighted, projected):
    for seed in SEEDS:
        problem = problem_of(planted(seed, weighted, projected)[0])
        for scale in (1, 1e-5):
            assert_same_models(problem, preprocess(problem, Effort(scale=scale)), seed)


@pytest.mark.parametrize(("weighted", "projected"), MODES)
def test_every_engine_on_planted_formulas(weighted, projected):
    for seed in SEEDS:
        spec, expected = planted(seed, weighted, projected)
        for engine, preprocessed in itertools.product(ENGINES, [False, True]):
            result = pbcount.count(spec.formula(), engine=engine, preprocess=preprocessed)
            assert (result.count, result.satisfiable) == expected, (seed, engine, preprocessed)


def test_simplify_keeps_the_models_of_planted_formulas():
    for seed in SEEDS:
        formula = planted(seed, False, False)[0].formula()
        rows, variables = to_rows(formula)
        simpler = to_rows(simplify(formula))[0]
        assert models(simpler, range(1, variables + 1)) == models(rows, range(1, variables + 1))
