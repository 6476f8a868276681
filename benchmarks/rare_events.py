"""Whether intervals hold on formulas whose models are rare events.

python benchmarks/rare_events.py [FIRST_SEED [FORMULAS [WORK]]]

Each family gets FORMULAS random formulas, in the encodings that are usual for it and with their
variables shuffled. The exact engines give the true probability. The estimate is then made without
them, and with a fixed amount of work, so the figures do not depend on the machine.
"""

import itertools
import math
import random
import statistics
import sys
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial

import networkx as nx

import pbcount
from pbcount.support.number_text import log10_magnitude

EXACT_TIMEOUT_S = 20


def rare(rng: random.Random, exponents: tuple[int, int]) -> Fraction:
    return Fraction(rng.randint(1, 9), 10 ** rng.randint(*exponents))


def add_event(formula: pbcount.Formula, probability: Fraction) -> int:
    event = formula.add_variable()
    formula.set_weight(event, probability, 1 - probability)
    return event


def add_gate(formula: pbcount.Formula, inputs: list[int], least: int) -> int:
    """A variable that is true exactly when at least so many of the inputs are."""
    gate = formula.add_variable()
    if least == 1:
        formula.add_clauses([[-gate, *inputs], *([gate, -x] for x in inputs)])
    elif least == len(inputs):
        formula.add_clauses([[gate, *(-x for x in inputs)], *([-gate, x] for x in inputs)])
    else:
        terms = [(1, x) for x in inputs]
        formula.add_constraint([*terms, (-least, gate)], ">=", 0)
        formula.add_constraint([*terms, (least - len(inputs) - 1, gate)], "<=", least - 1)
    return gate


def fault_tree(rng: random.Random) -> pbcount.Formula:
    """AND, OR and voting gates, with shared events and subtrees. The top event occurs."""
    formula = pbcount.Formula()
    exponents, sharing = rng.choice([(2, 4), (3, 5), (4, 6)]), rng.choice([0, 0.1, 0.25])
    built: list[list[int]] = [[] for _ in range(7)]

    def node(height: int, is_or: bool) -> int:
        if built[height] and rng.random() < sharing:
            return rng.choice(built[height])
        if height == 0:
            built[0].append(add_event(formula, rare(rng, exponents)))
            return built[0][-1]
        below = [height - 1 if rng.random() < 0.75 else 0 for _ in range(rng.randint(1, 3))]
        inputs = sorted({node(h, is_or == (rng.random() < 0.2)) for h in [height - 1, *below]})
        least = 1 if is_or else len(inputs) - (len(inputs) > 2 and rng.random() < 0.3)
        built[height].append(add_gate(formula, inputs, least))
        return built[height][-1]

    formula.add_clauses([[node(rng.randint(4, 6), rng.random() < 0.5)]])
    return formula


def network(rng: random.Random) -> pbcount.Formula:
    """Links fail independently, and the failures separate two terminals."""
    encoding = rng.choice(["projected", "projected", "unrolled", "paths"])
    nodes = rng.randint(8, {"projected": 22, "unrolled": 11, "paths": 11}[encoding])
    graph = rng.choice(
        [
            nx.random_regular_graph(rng.choice([3, 4]), nodes - nodes % 2, rng),
            nx.connected_watts_strogatz_graph(nodes, 4, 0.3, seed=rng),
            nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, (nodes + 2) // 3)),
        ]
    )
    source, target = rng.sample(sorted(graph), 2)
    formula, exponents = pbcount.Formula(), rng.choice([(2, 3), (2, 5), (4, 6)])
    fails = {}
    for u, v in graph.edges:
        fails[u, v] = fails[v, u] = add_event(formula, rare(rng, exponents))
    if encoding == "paths":
        routes = nx.all_simple_paths(graph, source, target)
        formula.add_clauses([fails[link] for link in itertools.pairwise(route)] for route in routes)
        return formula
    reached = {u: formula.add_variable() for u in graph}
    if encoding == "projected":  # As in RelNet (Duenas-Osorio, Meel, Paredes and Vardi, 2017).
        formula.add_clauses([-reached[u], link, reached[v]] for (u, v), link in fails.items())
        formula.add_clauses([[reached[source]], [-reached[target]]])
        formula.project(fails.values())
        return formula
    formula.add_clauses([reached[u] if u == source else -reached[u]] for u in graph)
    for _ in range(len(graph) - 1):
        ways = {
            v: [add_gate(formula, [reached[u], -fails[u, v]], 2) for u in graph[v]] for v in graph
        }
        reached = {v: add_gate(formula, [reached[v], *ways[v]], 1) for v in graph}
    formula.add_clauses([[-reached[target]]])
    return formula


def bayesian_network(rng: random.Random) -> pbcount.Formula:
    """Nearly deterministic tables, and evidence that goes against them."""
    formula, exponents = pbcount.Formula(), rng.choice([(1, 3), (2, 4), (3, 6)])
    has_chance_variables, window = rng.random() < 0.5, rng.choice([6, 10, 14])
    nodes: list[int] = []
    usual: dict[int, bool] = {}
    for _ in range(rng.randint(20, 70)):
        parents = rng.sample(nodes[-window:], min(len(nodes), rng.randint(0, 3)))
        nodes.append(node := formula.add_variable())
        for case in itertools.product(*([x, -x] for x in parents)):
            chance = rare(rng, exponents)
            chance = rng.choice([chance, 1 - chance])
            if all(usual[abs(x)] == (x > 0) for x in case):
                usual[node] = chance > Fraction(1, 2)
            if has_chance_variables:  # Sang, Beame and Kautz (2005).
                event, unless = add_event(formula, chance), [-x for x in case]
                formula.add_clauses([[*unless, -event, node], [*unless, event, -node]])
                continue
            for literal, weight in ((node, chance), (-node, 1 - chance)):  # Darwiche (2002).
                family = [*case, literal]
                formula.set_weight(add_gate(formula, family, len(family)), weight, 1)
    observed = rng.sample(nodes[len(nodes) // 3 :], rng.randint(3, 10))
    formula.add_clauses([x if usual[x] == (rng.random() < 0.3) else -x] for x in observed)
    return formula


FAMILIES: dict[str, Callable[[random.Random], pbcount.Formula]] = {
    "fault trees": fault_tree,
    "network reliability": network,
    "Bayesian networks": bayesian_network,
}


def shuffled(formula: pbcount.Formula, rng: random.Random) -> pbcount.Formula:
    new = [0, *rng.sample(range(1, formula.variables + 1), formula.variables)]
    other = pbcount.Formula(formula.variables)
    for coefficients, literals, relation, bound in formula.constraints:
        renamed = (new[x] if x > 0 else -new[-x] for x in literals)
        other.add_constraint(zip(coefficients, renamed, strict=True), relation, bound)
    for variable, pair in formula.weights.items():
        other.set_weight(new[variable], *pair)
    other.project(formula.projection and [new[x] for x in formula.projection])
    return other


def with_known_answer(family: str, seed: int) -> tuple[pbcount.Formula, float]:
    """A formula whose probability is below 1e-4, and that probability's log10."""
    rng = random.Random(f"{family} {seed}")
    while True:
        formula = FAMILIES[family](rng)
        formula = shuffled(formula, rng) if seed % 2 else formula
        try:
            truth = log10_magnitude(pbcount.count(formula, timeout_s=EXACT_TIMEOUT_S).count)
        except pbcount.LimitError:
            continue
        if -math.inf < truth < -4:
            return formula, truth


def trial(family: str, work: int, seed: int) -> tuple[float, pbcount.Estimate]:
    formula, truth = with_known_answer(family, seed)
    return truth, pbcount.estimate(formula, seed=seed, work=work, exact=False)


def main(first: int = 1000, formulas: int = 80, work: int = 500) -> None:
    seeds = range(first, first + formulas)
    for family in FAMILIES:
        tally, halves, worst = Counter[str](), [], 0.0
        with ProcessPoolExecutor(2) as pool:
            trials = list(pool.map(partial(trial, family, work), seeds))
        for truth, found in trials:
            low, middle, high = found.log10_low, found.log10_estimate, found.log10_high
            tally["broken bounds"] += truth > (found.log10_upper_bound or 0) + 1e-9
            if found.method == "exact":
                tally["settled by preprocessing"] += 1
            elif low is None or middle is None or high is None:
                tally["no interval"] += 1
            else:
                tally["intervals"] += 1
                tally["that hold"] += low <= truth <= high
                halves.append(10 ** (high - middle) - 1)
                worst = max(worst, abs(middle - truth))
        print(f"{family}: {formulas} formulas, {dict(tally)}")
        print(f"  median ±{statistics.median(halves):.2%}, off by a factor of {10**worst:.3f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
