import os
from pathlib import Path

import pytest
from commands import pbcount as command
from commands import write_easy

import pbcount
from pbcount.run.limits import Limits
from pbcount.sweep.instances import collect
from pbcount.sweep.job import FileSet, Job
from pbcount.sweep.job_file import read_job

ROOT = Path(__file__).parents[2]


def job(tmp_path, text):
    (tmp_path / "job.yaml").write_text(text)
    return read_job(tmp_path / "job.yaml")


@pytest.mark.parametrize(
    "path", sorted((ROOT / "jobs").rglob("*.yaml")), ids=lambda path: path.stem
)
def test_our_own_jobs_are_valid(path):
    assert read_job(path).configs


def test_a_grid_a_command_and_a_ladder(tmp_path):
    read = job(
        tmp_path,
        """
        sets: bench
        configs:
          - {engine: add, grid: {compile: [top-down, dynamic], preprocess: [true, false]}}
          - command: [/bin/other, --threads, 1, "{instance}"]
        limits: [{timeout: 10, memory: 2GiB}, {timeout: 10m, memory: 16GB}]
        """,
    )
    assert read.sets == (FileSet("bench", tmp_path),)
    assert read.configs[3].name == "engine=add,compile=dynamic,preprocess=false"
    assert (read.configs[4].name, read.configs[4].command[2]) == ("other", "1")
    assert read.ladder == (Limits(10, 2 << 30), Limits(600, 16 * 10**9))
    changed = read.overridden({"order": "min-degree"}, 5, None)
    assert [config.name.endswith(",order=min-degree") for config in changed.configs] == [
        True
    ] * 4 + [False]
    assert changed.ladder == (Limits(5, 16 * 10**9),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("limit: {timeout: 1}", "unknown key 'limit': did you mean 'limits'"),
        ("limits: [{timeout: 1}, {timout: 2}]", r"limits\[1\]: unknown key 'timout'"),
        ("limits: {memory: 4}", "limits.memory: 4 is not a memory limit"),
        ("limits: [{timeout: 9}, {timeout: 2}]", "limits: each step must raise"),
        ("configs: [{engin: add}]", r"configs\[0\]: unknown key 'engin'"),
        ("configs: [{engine: [add]}]", r"configs\[0\]: unknown engine"),
        ("configs: {grid: {compile: [dinamic]}}", "configs.grid: unknown compile 'dinamic'"),
        ("configs: [{name: a}, {name: a}]", "two are named 'a'"),
        ("configs: [{command: 'ganak {instance}'}]", r"configs\[0\].command: .*no shell"),
        ("configs: [{command: [ganak]}]", "no argument holds"),
        ("sets: [{generate: auction, item: 3}]", r"sets\[0\]: unknown key 'item'"),
        ("sets: [{generate: auction, items: 9..3}]", r"sets\[0\]: items: expected"),
        ("configs: {command: ['{instance}'], pattern: 'N .*'}", "pattern: it needs one group"),
        ("configs: {command: ['{instance}'], pattern: '(['}", "pattern: this is no regular"),
        ("workers: two", "workers: expected"),
        ("format: 2", "upgrade"),
        ("sets: [a]\nsets: [b]", ":2: the key 'sets' appears twice"),
        ("sets: [a\nb: }", ":2: this is not YAML"),
        ("", "found nothing"),
    ],
)
def test_a_mistake_names_its_key(text, message, tmp_path):
    with pytest.raises(pbcount.InputError, match=message):
        job(tmp_path, text)


def test_finding_and_naming_instances(tmp_path):
    names = (
        "a/x.OPB a/deep/y.cnf.XZ a/notes.txt a/._x.opb a/.git/z.opb b/x.OPB b/z.lp c/1.lp c/2.wpbf"
    )
    for name in names.split():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a/deep/loop").symlink_to(tmp_path / "a")
    sets = tuple(FileSet(path, tmp_path) for path in ["a", "b", "b/z.lp", "c/*.lp", "a/x.OPB"])
    found = collect(Job(sets), tmp_path)
    assert [(instance.name, instance.family) for instance in found.instances] == [
        ("a/x.OPB", "a"),
        ("deep/y.cnf.XZ", "deep"),
        ("b/x.OPB", "b"),
        ("z.lp", "b"),
        ("1.lp", "c"),
    ]
    assert found.passed_over == 2
    with pytest.raises(pbcount.InputError, match="no such file"):
        collect(Job((FileSet("d", tmp_path),)), tmp_path)


@pytest.mark.parametrize(
    "suffix", ["lp", "knf", "wcnf", "pcnf", "wpcnf", "cnfp", "cnf+", "wcnf.xz"]
)
def test_a_folder_gives_every_suffix_that_count_reads(suffix, tmp_path):
    (tmp_path / f"a.{suffix}").touch()
    assert len(collect(Job((FileSet(".", tmp_path),)), tmp_path).instances) == 1


def test_a_legacy_encoding_is_named(tmp_path):
    (tmp_path / "job.yaml").write_bytes("sets: [a]\nout: résultats\n".encode("cp1252"))
    with pytest.raises(pbcount.InputError, match=r":2: byte 0xE9 is not UTF-8.*Windows-1252"):
        read_job(tmp_path / "job.yaml")


def test_an_ascii_locale(tmp_path):
    write_easy(tmp_path / os.fsdecode("données".encode()), 1)
    text = "sets: [données]\nconfigs: [{name: naïve}]\nout: résultats\n"
    (tmp_path / "job.yaml").write_text(text, encoding="utf-8")
    ascii_only = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    output = command("sweep", tmp_path / "job.yaml", "--dry-run", env=ascii_only).stdout
    assert r"would run easy000.opb [na\xefve]" in output


def test_a_text_file_may_list_instances(tmp_path, monkeypatch):
    for name in ("sets/a/one.opb", "sets/b/two words.dat", "sets/b/three.mps", "here.cnf"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("x1 >= 1;")
    monkeypatch.chdir(tmp_path)

    def names(text):
        (tmp_path / "sets/easy.txt").write_text(text, newline="")
        return [i.name for i in collect(Job((FileSet("sets/easy.txt"),)), tmp_path).instances]

    listed = "\ufeff# easy ones\r\na/one.opb \r\n\r\nb/two words.dat\r\nb/*.mps\r\na/one.opb"
    assert names(listed) == ["a/one.opb", "b/two words.dat", "b/three.mps"]
    assert names(f"here.cnf\n{tmp_path}/sets/a") == ["here.cnf", "sets/a/one.opb"]
    assert names("* made from a/one.opb\nx1 >= 1;") == ["easy.txt"]
    with pytest.raises(pbcount.InputError, match=r"easy.txt:2: 'gone.opb': there is no such file"):
        names("a/one.opb\ngone.opb")
    (tmp_path / "job.yaml").write_text(
        "{sets: {list: here.cnf}, repeat: 3, samples: 2, marginals: true}"
    )
    job = read_job(tmp_path / "job.yaml")
    assert (job.repeat, job.samples, job.marginals) == (3, 2, True)
    with pytest.raises(pbcount.InputError, match=r"here.cnf:1"):
        collect(job, tmp_path)
