"""Each generator against brute force on the problem itself."""

import itertools
import json

import pytest
from commands import pbcount as command

import pbcount
from pbcount import formats
from pbcount.generate.families import NETWORKS
from pbcount.generate.graphs import read_graph
from pbcount.generate.sets import GeneratedSet


def subsets(items):
    items = list(items)
    return itertools.chain.from_iterable(
        itertools.combinations(items, k) for k in range(len(items) + 1)
    )


def instances(family, **values):
    generated = GeneratedSet.from_mapping(family, {"count": 8, **values})
    for index in range(generated.count):
        formula = formats.parse(generated.text(index).encode(), "generated")
        yield generated.draw(index)[1], pbcount.count(formula).count


def identifying_codes(graph, budget):
    def identifies(sensors):
        seen = [frozenset(s for s in sensors if s == node or s in graph[node]) for node in graph]
        return all(seen) and len(set(seen)) == len(graph)

    return sum(identifies(sensors) for sensors in subsets(graph) if len(sensors) <= budget)


def test_knapsack():
    for problem, count in instances("knapsack", items="5..10", dimensions="1..4"):
        rows = list(zip(problem.weights, problem.capacities, strict=True))
        packs = subsets(range(len(problem.weights[0])))
        assert count == sum(all(sum(w[i] for i in pack) <= c for w, c in rows) for pack in packs)


@pytest.mark.parametrize("values", ["any", 1, 3])
def test_auction(values):
    for problem, count in instances("auction", items=10, bidders="1..4", values=values):
        rows = list(zip(problem.utilities, problem.thresholds, strict=True))
        assert count == sum(
            all(sum(u[i] for i in lot) >= t for u, t in rows) for lot in subsets(range(10))
        )
        assert count > 0
        assert values == "any" or all(
            len(set(map(abs, row))) <= values for row in problem.utilities
        )


@pytest.mark.parametrize("network", NETWORKS)
def test_sensor_placement(network):
    for problem, count in instances("sensor", network=network, nodes="6..10"):
        assert count == identifying_codes(problem.graph, problem.budget)
        assert identifying_codes(problem.graph, len(problem.graph)) > 0


PATH = {"1": {"2"}, "2": {"1", "3"}, "3": {"2", "4"}, "4": {"3"}}


@pytest.mark.parametrize(
    ("text", "extra"),
    [
        ("# a path\n1 2\n2\t3 0.5\n3 4\n2 1\n4 4\n", {}),
        ("source,target\r\n1,2\r\n2,3\r\n3,4\r\n", {}),
        (
            "%%MatrixMarket matrix coordinate pattern symmetric\n%\n5 5 3\n2 1\n3 2\n4 3\n",
            {"5": set()},
        ),
    ],
)
def test_a_users_graph(text, extra, tmp_path):
    (tmp_path / "g").write_text(text)
    assert read_graph(str(tmp_path / "g")) == PATH | extra
    _, count = next(instances("sensor", graph=str(tmp_path / "g"), budget=4))
    assert count == identifying_codes(PATH | extra, 4) > 0


@pytest.mark.parametrize(
    "text", ["", "1 2\n3\n", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 3 1\n"]
)
def test_a_bad_graph(text, tmp_path):
    (tmp_path / "g").write_text(text)
    with pytest.raises(pbcount.InputError):
        read_graph(str(tmp_path / "g"))


def test_the_command_is_reproducible_and_overwrites_nothing(tmp_path):
    flags = ["generate", "sensor", "--nodes", "10..20", "--seed", "5"]
    command(*flags, "--count", "3", "--out", tmp_path)
    files = sorted(tmp_path.iterdir())
    assert len({file.read_text() for file in files}) == 3
    assert command(*flags).stdout == files[0].read_text()
    record = json.loads(files[2].read_text().splitlines()[1].partition(":")[2])
    assert (record["seed"], record["index"], record["nodes"]) == (
        5,
        2,
        pbcount.read(files[2]).variables,
    )
    assert (
        "exists"
        in command(*flags, "--network", "grid", "--nodes", "9", "--out", tmp_path, code=1).stderr
    )
    assert "nodes" in command("generate", "sensor", "--nodes", "many", code=2).stderr
