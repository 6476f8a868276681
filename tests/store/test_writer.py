import os
import random
import signal
import subprocess
import sys
import threading
import time

import pandas as pd
import pyarrow.parquet as pq
import pytest

import pbcount
from pbcount.store import lock, parts
from pbcount.store.schema import SCHEMA, VERSION_KEY, StoreError
from pbcount.store.writer import Change, Writer

# For each seed that it is sent, it forks a writer, which reports each batch once it is saved.
WRITERS = """
import os, random, sys
from pathlib import Path
import pandas
from pbcount.store.writer import Change, Writer
for line in sys.stdin:
    if child := os.fork():
        os.waitpid(child, 0)
        print("\\nended", flush=True)
        continue
    rng, attempt = random.Random(line), 100_000 * int(line)
    with Writer(Path(sys.argv[1]), rows_per_part=40) as writer:
        print(os.getpid(), flush=True)
        while True:
            names = [str(rng.randrange(20 + 10 * int(line))) for _ in range(rng.randint(1, 8))]
            attempt += 1
            writer.save([Change({"instance": n, "config": "c", "attempt": attempt}) for n in names])
            os.write(1, f"{attempt} {' '.join(names)}\\n".encode())
"""


def row(name, **more):
    return Change({"instance": name, "config": "c", "status": "ok", **more})


def test_fifty_kills_lose_nothing_that_was_reported(tmp_path):
    rng, reported, ever = random.Random(0), {}, set()
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-c", WRITERS, tmp_path], stdin=pipe, stdout=pipe, text=True
    ) as forker:
        for kill in range(50):
            print(kill, file=forker.stdin, flush=True)
            writer = int(forker.stdout.readline())
            time.sleep(rng.uniform(0, 0.15))
            os.kill(writer, signal.SIGKILL)
            for line in iter(forker.stdout.readline, "ended\n"):
                attempt, *names = line.split() or [0]
                reported.update(dict.fromkeys(names, int(attempt)))
                ever.update((name, int(attempt)) for name in names)
            frame = pd.read_parquet(tmp_path)
            assert frame["instance"].is_unique
            stored = dict(zip(frame["instance"], frame["attempt"], strict=True))
            assert all(stored[name] >= attempt for name, attempt in reported.items())
    history = pbcount.load_results(tmp_path, history=True)
    assert len(history) > 0
    assert ever <= {*stored.items(), *zip(history["instance"], history["attempt"], strict=True)}


def test_pandas_can_read_while_rows_are_replaced(tmp_path):
    done = threading.Event()

    def write(writer):
        for attempt in range(10**6):
            writer.save([row(str(attempt * 7 % 30), attempt=attempt, error="x" * (attempt % 90))])
            if done.is_set():
                return

    with Writer(tmp_path, rows_per_part=10) as writer:
        writer.save([row(str(name)) for name in range(30)])
        thread = threading.Thread(target=write, args=[writer])
        thread.start()
        try:
            for _ in range(300):
                assert sorted(pd.read_parquet(tmp_path)["instance"].astype(int)) == list(range(30))
        finally:
            done.set()
            thread.join()


def test_an_empty_store_has_all_columns(tmp_path):
    Writer(tmp_path).close()
    assert list(pd.read_parquet(tmp_path)) == SCHEMA.names


def test_counts_load_as_exact_numbers(tmp_path):
    with Writer(tmp_path) as writer:
        writer.save([row("a", count="9" * 5000), row("b", count=None), row("c", count="-3/4")])
    assert list(pbcount.load_results(tmp_path)["count"]) == [10**5000 - 1, None, -0.75]


def test_a_second_writer_is_refused(tmp_path):
    with Writer(tmp_path):
        assert lock.is_held(tmp_path)
        with pytest.raises(StoreError, match=f"another sweep .process {os.getpid()}"):
            Writer(tmp_path)
    assert not lock.is_held(tmp_path)


def test_a_folder_of_other_things_is_refused(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(StoreError, match="folder of their own"):
        Writer(tmp_path)
    assert os.listdir(tmp_path) == ["notes.txt"]


@pytest.mark.parametrize("damage", ["newer", "cut"])
def test_a_part_that_cannot_be_read_is_named_and_left_alone(damage, tmp_path):
    path = parts.part_path(tmp_path, 0)
    pq.write_table(SCHEMA.with_metadata({VERSION_KEY: "99"}).empty_table(), path)
    if damage == "cut":
        path.write_bytes(path.read_bytes()[:100])
    before = path.read_bytes()
    with pytest.raises(StoreError, match=r"part-00000.*(upgrade|cannot be read)"):
        Writer(tmp_path)
    assert path.read_bytes() == before
    assert not lock.is_held(tmp_path)


def test_the_lock_needs_no_names_from_new_headers(tmp_path, monkeypatch):
    for name in ("F_OFD_SETLK", "F_OFD_GETLK"):
        monkeypatch.delattr(f"fcntl.{name}", raising=False)
    with Writer(tmp_path):
        assert lock.is_held(tmp_path)
