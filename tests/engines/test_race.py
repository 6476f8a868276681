import weakref

import pytest

from pbcount.engines.allowance import Allowance
from pbcount.engines.base import Declined
from pbcount.engines.race import Contender, race
from pbcount.support.memory import paused_collector

PLENTY = Allowance(1 << 30, lambda: None)


def forever(allowance):
    while True:
        allowance.check()


def failing(error):
    def count(allowance):
        raise error

    return count


def test_a_rival_can_win_after_several_trials():
    trials = []

    def third_time_lucky(allowance):
        trials.append(allowance.memory_bytes)
        return 7 if len(trials) == 3 else forever(allowance)

    contenders = [
        Contender("a", forever),
        Contender("b", forever, 1),
        Contender("c", third_time_lucky, 1),
    ]
    assert race(contenders, PLENTY) == (7, "c")
    assert max(trials) < PLENTY.memory_bytes


def test_a_stopped_trial_gives_its_memory_back_at_once():
    tables = []

    def hoard(allowance):
        assert all(earlier() is None for earlier in tables)
        table = {1}
        tables.append(weakref.ref(table))
        return 5 if len(tables) == 3 else forever(allowance)

    with paused_collector():
        assert race([Contender("a", forever), Contender("b", hoard, 1)], PLENTY) == (5, "b")


def test_the_next_takes_over_with_all_the_memory():
    contenders = [
        Contender("a", failing(MemoryError())),
        Contender("b", failing(Declined("no"))),
        Contender("c", lambda allowance: allowance.memory_bytes),
    ]
    assert race(contenders, PLENTY) == (PLENTY.memory_bytes, "c")


def test_memory_is_the_reason_when_all_fail():
    with pytest.raises(MemoryError):
        race(
            [Contender("a", failing(MemoryError())), Contender("b", failing(Declined("no")))],
            PLENTY,
        )


def test_an_outer_rival_can_win_from_within_an_inner_race():
    def inner(allowance):
        return race([Contender("x", forever), Contender("y", forever, 1)], allowance)[0]

    assert race([Contender("a", inner), Contender("b", lambda allowance: 3, 0.1)], PLENTY) == (
        3,
        "b",
    )
