"""Limits of a cgroup, from made-up hierarchies."""

import os
import signal

import pytest

from pbcount.cluster import connection
from pbcount.run.options import Options
from pbcount.run.run import Run
from pbcount.runner import resources
from pbcount.runner.capped import Cap, run_capped
from pbcount.sweep.plan import Limits, next_step

GIB = 1 << 30
VERSION_1 = {
    "self": "4:memory:/slurm/job/step\n2:cpu,cpuacct:/docker/not-mounted\n0::/\n",
    "memory/slurm/job/step/memory.limit_in_bytes": "9223372036854771712",
    "memory/slurm/job/step/memory.oom_control": "oom_kill_disable 0\nunder_oom 0\noom_kill 3",
    "memory/slurm/job/memory.limit_in_bytes": str(2 * GIB),
    "cpu/cpu.cfs_quota_us": "150000",
    "cpu/cpu.cfs_period_us": "100000",
}
VERSION_2 = {
    "self": "0::/slurm/job/step\n",
    "slurm/job/step/memory.max": "max",
    "slurm/job/step/memory.events": "oom 9\noom_kill 3",
    "slurm/job/step/cpu.max": "max 100000",
    "slurm/job/memory.max": str(2 * GIB),
    "slurm/cpu.max": "50000 100000",
}


@pytest.fixture(params=[VERSION_1, VERSION_2], ids=["v1", "v2"])
def kill_counter(request, tmp_path, monkeypatch):
    for name, content in request.param.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(resources, "MEMBERSHIP", tmp_path / "self")
    monkeypatch.setattr(resources, "HIERARCHY", tmp_path)
    monkeypatch.setattr(resources, "memory_bytes", resources.memory_bytes.__wrapped__)
    monkeypatch.setattr(resources, "_kill_counter", resources._kill_counter.__wrapped__)
    return next(tmp_path / name for name, text in request.param.items() if "oom_kill" in text)


def test_engines_and_seats_go_by_the_cgroup(kill_counter):
    assert (resources.memory_bytes(), resources.cpus()) == (2 * GIB, 1)
    assert Run(Options(), resources.memory_bytes()).spare_bytes() <= GIB
    seats = [connection._local_memory_bytes(size) // size for size in (GIB // 2, GIB, 3 * GIB)]
    assert seats == [2, 1, 0]


@pytest.mark.parametrize(("kills", "status", "step"), [(4, "memout", 1), (3, "crashed", None)])
def test_only_the_kernels_kill_is_a_memout(kill_counter, kills, status, step):
    def die(request, report):
        kill_counter.write_text(f"oom_kill {kills}")
        os.kill(os.getpid(), signal.SIGKILL)

    outcome = run_capped(die, None, Cap(60, None))
    ladder = [Limits(60, GIB), Limits(60, 2 * GIB)]
    assert (outcome.status, next_step(outcome.status, ladder[0], ladder)) == (status, step)
