"""One network as tools and people write it, and files that could mean another."""

import pytest
from commands import pbcount as command

import pbcount
from pbcount.generate.graphs import read_graph

EDGES = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (2, 5), (6, 7)]


def listed(pattern, head=""):
    return head + "".join(pattern.format(a, b, at=at) + "\n" for at, (a, b) in enumerate(EDGES))


def read(text, tmp_path):
    (tmp_path / "g").write_text(text)
    return read_graph(str(tmp_path / "g"))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (listed("{} {}", "c PACE\np tw 7 7\n"), "{}"),
        (listed("a {} {} 9", "p sp 7 7\n"), "{}"),
        (listed("{} {} 0.5", "%MatrixMarket matrix coordinate real general\n7 7 7\n"), "{}"),
        (listed("{}\t{}", "# Nodes: 7\n# FromNodeId\tToNodeId\n"), "{}"),
        (listed("{} {} {{'weight': 3, 'a': 1}}"), "{}"),
        (listed("{} {}\t0.5"), "{}"),
        (listed("{} {} 1"), "{}"),
        (listed("{};{};0,5", "sep=;\nMy network;;\n\nFrom Bus;To Bus;km\n"), "{}"),
        (listed("{at},x,{}.0,{}", "id,kind,Source,Target\n"), "{}"),
        (listed("{},{}", "left,right\n"), "{}"),
        (listed('"Gate, {}","Gate, {}",1', "here,there,km\n"), "Gate, {}"),
        (listed("Old Mill {}\tOld Mill {}"), "Old Mill {}"),
        (listed('"a {}" "a {}"'), "a {}"),
        (listed("{at},n{},n{}"), "n{}"),
        (listed("node{},node{}"), "node{}"),
    ],
    ids=range(15),
)
def test_the_same_network(text, name, tmp_path):
    graph = read(text, tmp_path)
    edges = {frozenset((node, other)) for node in graph for other in graph[node]}
    assert (len(graph), edges) == (7, {frozenset(map(name.format, edge)) for edge in EDGES})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (listed("e {} {}"), "marker"),
        (listed("{at},{},{}"), "an index"),
        (listed("{} {}", "7 7\n"), "size"),
        (listed("Old Mill {} Old Mill {}"), "spaces"),
        (listed("n{},n{}", "here,there\n"), "an edge or titles"),
        (listed("{},{}") + "Total,7\n", "a total"),
        (listed("e {} {}", "p edge 7 9\n"), "9 edges are declared"),
        (listed("e {} {}", "p edge 6 7\n"), "from 1 to 6"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "adjacency"),
        ("1 2 3\n2 3\n3 4 1 2\n", "more than two"),
        ('source,target\n"a,b\nb,c\n', "never closed"),
        ("source,target\na,b\n#c,b\n", "a comment or an edge"),
        ("graph G {\n a -- b\n}\n", "not an edge list"),
    ],
    ids=range(13),
)
def test_what_could_mean_another_graph_is_refused(text, cause, tmp_path):
    with pytest.raises(pbcount.InputError, match=cause):
        read(text, tmp_path)


def test_the_size_and_twins_are_told_and_twins_can_be_merged(tmp_path):
    (tmp_path / "g").write_text(listed("{} {}") + "7 8\n6 8\n")
    flags = ["generate", "sensor", "--graph", tmp_path / "g", "--budget", "5"]
    plain, merged = command(*flags), command(*flags, "--merge-twins")
    assert "read 8 nodes and 9 edges" in plain.stderr
    assert "the twins '7' and '8'" in plain.stderr
    assert "warning" not in merged.stderr
    counts = [
        command("count", "-", input=done.stdout).stdout.split()[-1] for done in (plain, merged)
    ]
    assert counts == ["0", "21"]
