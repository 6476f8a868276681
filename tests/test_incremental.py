import random
from dataclasses import replace

import pytest
from oracle import (
    budgeted_spec,
    random_clause,
    random_constraint,
    random_projection,
    random_spec,
    random_weights,
)

import pbcount
from pbcount.run.options import ENGINES


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("weighted", [False, True])
def test_random_edits_agree_with_brute_force(engine, weighted):
    for seed in range(40):
        rng = random.Random(seed)
        spec = budgeted_spec(rng, 9) if seed % 4 == 0 else random_spec(rng, most_variables=8)
        spec.weights = random_weights(rng, spec.variables) if weighted else {}
        counter = pbcount.Counter(spec.formula(), engine=engine, preprocess=seed % 3 > 0)
        disabled = set()
        for step in range(14):
            action, assumptions = rng.randrange(7), []
            if action < 2:
                size = rng.randint(1, 3)
                new = (
                    random_clause(rng, spec.variables, size),
                    random_constraint(rng, spec.variables),
                )
                assert counter.add_constraint(*new[action]) == len(spec.constraints)
                spec.constraints.append(new[action])
            elif action == 2 and spec.constraints:
                disabled.add(index := rng.randrange(len(spec.constraints)))
                counter.disable(index)
            elif action == 3 and disabled:
                counter.enable(disabled.pop())
            elif action == 4:
                spec.projection = rng.choice([None, random_projection(rng, spec.variables)])
                counter.project(spec.projection)
            else:
                assumptions = [
                    x for _, x in random_clause(rng, min(2, spec.variables), 1 + action % 2)[0]
                ]
            in_force = [c for index, c in enumerate(spec.constraints) if index not in disabled]
            in_force += [([(1, literal)], ">=", 1) for literal in assumptions]
            result = counter.count(assumptions)
            expected = replace(spec, constraints=in_force).answer()
            assert (result.count, result.satisfiable) == expected, (seed, step)


def test_an_earlier_count_is_not_made_again():
    counter = pbcount.Counter(budgeted_spec(random.Random(1), 16).formula())
    whole, with_x1 = counter.count(), counter.count([1])
    without_x1 = counter.count([-1])
    assert "none" not in (whole.engine, with_x1.engine)
    assert (without_x1.count, without_x1.engine) == (whole.count - with_x1.count, "none")
    assert counter.count().engine == "none"


def test_the_counter_has_its_own_formula():
    formula = pbcount.Formula(2)
    counter = pbcount.Counter(formula)
    counter.add_constraint([(1, 1)], "=", 1)
    formula.add_constraint([(1, 2)], "=", 2)
    assert (counter.count().count, len(formula.constraints)) == (2, 1)


def test_mistakes_are_refused_and_change_nothing():
    counter = pbcount.Counter(pbcount.Formula(2))
    with pytest.raises(pbcount.UsageError, match="no constraint with the index 0"):
        counter.disable(0)
    with pytest.raises(pbcount.InputError, match="no variable 3"):
        counter.count([-3])
    with pytest.raises(pbcount.InputError, match="no variable 'y'"):
        counter.add_constraint([(1, "y")], ">=", 1)
    assert counter.count().count == 4
