"""Adding the columns of format 2 to a folder of format 1."""

import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from made_up import run

import pbcount
from pbcount.store import parts
from pbcount.store.schema import SCHEMA, StoreError
from pbcount.store.writer import Change, Writer


def versions(folder):
    paths = sorted(folder.rglob("part-*.parquet"))
    return [pq.read_schema(path).metadata[b"pbcount.format"] for path in paths]


@pytest.fixture
def old(tmp_path):
    """With three parts and a history."""
    folder = shutil.copytree(Path(__file__).parent / "format-1/results", tmp_path / "old")
    with Writer(folder, rows_per_part=2) as writer:
        writer.save([Change(run(f"more/{i}", "auto", None)) for i in range(4)])
    return folder


def add_estimate(folder):
    with Writer(folder) as writer:
        row = {"instance": "more/3", "config": "auto", "log10_estimate": 7.5}
        writer.save([Change(row, amends=True)])


def test_a_folder_stays_in_its_format_until_it_needs_another(old):
    assert versions(old) == [b"1"] * 4
    assert pbcount.load_results(old)["log10_estimate"].isna().all()
    before, history = pd.read_parquet(old), pbcount.load_results(old, history=True)
    add_estimate(old)
    assert versions(old) == [b"2"] * 4
    after = pd.read_parquet(old)
    assert after[before.columns].equals(before)
    assert after.set_index("instance")["log10_estimate"].dropna().to_dict() == {"more/3": 7.5}
    assert pbcount.load_results(old, history=True).equals(history)


@pytest.mark.parametrize("writes", range(5))
def test_an_upgrade_may_be_killed_at_any_point(old, writes, monkeypatch):
    before, write, left = pd.read_parquet(old), parts.write_part, iter(range(writes))

    def write_or_die(*arguments):
        if next(left, None) is None:
            raise KeyboardInterrupt
        write(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(parts, "write_part", write_or_die)
        with pytest.raises(KeyboardInterrupt):
            add_estimate(old)
    torn = pd.read_parquet(old)
    assert torn[before.columns].equals(before)
    assert ("log10_estimate" in torn) == (writes > 0)
    assert len(pbcount.load_results(old)) == len(before)
    Writer(old).close()
    assert versions(old) == [b"2" if writes else b"1"] * 4
    add_estimate(old)
    assert pd.read_parquet(old)["log10_estimate"].max() == 7.5


def test_a_column_from_a_later_release_is_not_dropped(tmp_path):
    later = SCHEMA.append(pa.field("novelty", pa.int64()))
    parts.write_part(tmp_path, 0, later.empty_table())
    with pytest.raises(StoreError, match="has the column 'novelty': upgrade pbcount"):
        Writer(tmp_path)
