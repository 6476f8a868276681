from pathlib import Path

import pytest
import yaml

import pbcount
from pbcount.limits import Limits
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
    assert found.passed_over == 3
    with pytest.raises(pbcount.InputError, match="no such file"):
        collect(Job((FileSet("d", tmp_path),)), tmp_path)


def test_the_ray_up_file_passes_rays_validator():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = yaml.safe_load((ROOT / "ray_config.yaml").read_text())
    validate_config(prepare_config(config))
    config["max_workerz"] = 1
    with pytest.raises(Exception, match="max_workerz"):
        validate_config(prepare_config(config))


def test_the_kuberay_job_fits_the_project():
    import ray

    volume, ray_job = yaml.safe_load_all((ROOT / "cluster/kuberay/rayjob.yaml").read_text())
    cluster = ray_job["spec"]["rayClusterSpec"]
    head = cluster["headGroupSpec"]["template"]["spec"]
    assert head["volumes"][0]["persistentVolumeClaim"]["claimName"] == volume["metadata"]["name"]
    assert cluster["rayVersion"].split(".")[:2] == ray.__version__.split(".")[:2]
    assert (ROOT / ray_job["spec"]["entrypoint"].split()[2].removeprefix("/opt/pbcount/")).is_file()
