import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from commands import rows, write_easy

ISOLATE = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]


def test_workers_need_no_shared_files(tmp_path):
    if not (shutil.which("ip") and shutil.which("unshare")) or subprocess.call([*ISOLATE, "true"]):
        pytest.skip("this needs root, unshare and ip")
    counts = write_easy(tmp_path / "in", 600)
    with open(tmp_path / "in/easy599.opb", "a") as file:  # Large enough for Ray's object store.
        file.write("* padding\n" * 200_000)
    script = Path(__file__).with_name("namespaces.sh")
    subprocess.run(
        [*ISOLATE, "bash", script, Path(sys.executable).parent, tmp_path], timeout=400, check=True
    )
    table = rows(tmp_path / "out")
    assert dict(table[["instance", "count"]].values) == counts
    assert set(table["host"]) == {"node2", "node3"}
