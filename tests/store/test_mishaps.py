"""What users and file systems do to a folder of results."""

import errno
import io
import os
import shutil
from pathlib import Path

import pytest
from commands import pbcount as command
from commands import write_easy
from made_up import run

import pbcount
from pbcount.run.answer_tables import ValueTable
from pbcount.store.long_tables import LongTables, Provenance, ResultId
from pbcount.store.progress import Progress, ProgressFile, read_progress
from pbcount.store.writer import Change, Writer


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("part-00001.parquet", "more than one row for 2 runs"),
        ("part-00000 (copy).parquet", "is not named like a part"),
        ("part-000000.parquet", "is not named like a part"),
    ],
)
def test_a_copied_part_is_noticed_by_every_reader(name, warning, tmp_path):
    stored = shutil.copytree(Path(__file__).parent / "format-2", tmp_path / "copy")
    results = stored / "results"
    shutil.copy(results / "part-00000.parquet", results / name)
    with pytest.warns(UserWarning, match=warning):
        pbcount.load_results(results)
    for words in (["status", results], ["report", results], ["sweep", stored / "job.yaml"]):
        assert warning in command(*words).stderr


@pytest.mark.parametrize("address", ["s3://bucket/x", "gs://bucket", "hdfs://host:1/x"])
def test_an_address_is_no_folder(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_easy(tmp_path / "in", 1)
    (tmp_path / "job.yaml").write_text(f"sets: [in]\nout: {address}")
    for words in (
        ["sweep", "in", "--out", address],
        ["generate", "knapsack", "--count", 2, "--out", address],
        ["report", "in", "--out", address],
        ["marginals", "in/easy000.opb", "--out", address],
        ["status", address],
    ):
        assert "is an address" in command(*words, code=2).stderr
    assert "job.yaml: out: " in command("sweep", "job.yaml", code=1).stderr
    with pytest.raises(pbcount.UsageError, match="is an address"):
        pbcount.run_sweep("in", address)
    assert sorted(os.listdir()) == ["in", "job.yaml"]


@pytest.fixture
def renames(monkeypatch):
    """Each rename first raises the next of these errors, while there is one."""
    errors, replace = [], os.replace

    def flaky(*paths):
        if errors:
            raise OSError(number := errors.pop(), os.strerror(number))
        replace(*paths)

    monkeypatch.setattr(os, "replace", flaky)
    return errors


def test_a_passing_error_loses_no_row(tmp_path, renames):
    with Writer(tmp_path) as writer:
        renames += [errno.ESTALE, errno.EIO]
        writer.save([Change(run("a", "auto", 1))])
    assert list(pbcount.load_results(tmp_path)["instance"]) == ["a"]


def test_the_progress_file_is_written_seldom_and_may_fail(tmp_path, renames, monkeypatch):
    now, messages, seen = 0.0, [], set()
    monkeypatch.setattr("time.monotonic", lambda: now)
    file = ProgressFile(tmp_path, messages.append)
    renames += [errno.ESTALE, errno.EACCES]
    for done in range(100):
        now += 0.2
        file.write(Progress("command", 100, done))
        seen.add((stored := read_progress(tmp_path)) and stored.done)
    assert 5 <= len(seen) <= 10
    assert len(messages) == 1
    file.write(Progress("command", 100, 100), at_once=True)
    assert read_progress(tmp_path).done == 100


def test_status_reads_only_the_footer_of_a_table(tmp_path):
    row = run("a", "auto", 1)
    with Writer(tmp_path) as writer:
        writer.save([Change(row)])
    names = [os.urandom(50).hex() for _ in range(50_000)]
    columns = {"variable": names, "count": ["1"] * len(names), "share": [0.5] * len(names)}
    from pbcount.store.settings import comparable_settings

    owner = ResultId("a", "auto", row["sha256"], comparable_settings(row["settings"]), "a")
    sheet = ValueTable(columns, ("string", "large_string", "double"))
    LongTables(tmp_path, "marginals").save(owner, Provenance("ok", None, 1, 1, 0), sheet)

    def bytes_read():
        with io.FileIO("/proc/self/io") as file:
            return int(file.read().split()[1])

    assert LongTables(tmp_path, "marginals").statuses() == {"ok": 1}  # This imports what it needs.
    before = bytes_read()
    LongTables(tmp_path, "marginals").statuses()
    assert bytes_read() - before < next(tmp_path.glob("_marginals/*")).stat().st_size / 10
