"""Where crashed runs go, on simulated nodes. A crash is far quicker than a count."""

import heapq
import random
from collections import Counter

import pytest

from pbcount.cluster import health
from pbcount.cluster.backlog import Backlog


def simulate(nodes, tasks, crashes):
    """Gives whether each task succeeded, its number of tries, and the messages.

    A task is a program and a number, and `crashes(task, node)` says what becomes of a try.
    """
    messages, done, tries, running, now = [], {}, Counter(), [], 0
    record = health.NodeHealth(messages.append)
    backlog = Backlog(record)
    for task in tasks:
        backlog.add(task, task, task[0])
    while backlog or running:
        for node in sorted(set(nodes) - {node for _, node, _ in running}):
            is_unsuitable = node in backlog.unsuitable(nodes)
            task = backlog.take(node, nodes)
            assert (task is None) == is_unsuitable
            if task:
                heapq.heappush(running, (now + (1 if crashes(task, node) else 1000), node, task))
        now, node, task = heapq.heappop(running)  # This fails if the work waits for no node.
        tries[task] += 1
        if not crashes(task, node):
            record.note_success(task, task[0], node)
            done[task] = True
        elif record.note_crash(task, task[0], node, "why", nodes):
            backlog.add(task, task, task[0])
        else:
            done[task] = False
    return done, tries, messages


@pytest.mark.parametrize(("sound", "faulty"), [(1, 1), (1, 5), (10, 3), (3, 30)])
def test_faulty_nodes_cost_no_row_and_few_tries(sound, faulty):
    nodes = [f"bad{i}" for i in range(faulty)] + [f"good{i}" for i in range(sound)]
    tasks = [("theirs", i) for i in range(200)]
    done, tries, messages = simulate(nodes, tasks, lambda task, node: node[0] == "b")
    assert list(done.values()) == [True] * 200
    assert tries.total() <= 200 + 3 * faulty
    assert len(messages) == faulty


def test_each_node_keeps_the_programs_that_it_has():
    tasks = [(program, i) for i in range(30) for program in "ab"]
    done, _, _ = simulate(["a", "b"], tasks, lambda task, node: task[0] != node)
    assert list(done.values()) == [True] * 60


@pytest.mark.parametrize("size", [1, 2, 7])
def test_a_program_that_fails_everywhere_ends_and_blames_no_node(size):
    tasks = [("theirs", i) for i in range(50)]
    done, tries, messages = simulate(list(map(str, range(size))), tasks, lambda task, node: True)
    assert list(done.values()) == [False] * 50
    assert tries.total() <= 5 * 50
    assert not messages


def test_only_faulty_instances_get_crashed_rows(seeds):
    for seed in seeds(200):
        rng = random.Random(seed)
        nodes = ["good"] + [f"{rng.choice(['good', 'bad'])}{i}" for i in range(rng.randint(0, 6))]
        tasks = [(None, i) for i in range(40)]
        faulty = set(rng.sample(tasks, rng.choice([0, 1, 10])))
        done, _, _ = simulate(nodes, tasks, lambda t, node, f=faulty: t in f or node[0] == "b")
        assert {task for task in tasks if not done[task]} == faulty, seed


def test_a_node_that_was_set_aside_is_tried_again_later(monkeypatch):
    record, nodes = health.NodeHealth(print), ["bad", "good"]
    for task in range(3):
        record.note_crash(task, None, "bad", "why", nodes)
    assert record.suitable(None, frozenset(), nodes) == {"good"}
    monkeypatch.setattr(health, "_PROBE_AFTER_S", -1)
    assert record.suitable(None, frozenset(), nodes) == {"bad", "good"}
