"""Stores of made-up runs, for the report's tests."""

import json

from pbcount.run.options import Options
from pbcount.store.writer import Change, Writer


def run(instance, config, wall_s=1.0, count="1", **more):
    """A run with a count, or with a timeout if `wall_s` is None."""
    outcome = {"status": "ok", "count": count, "exact": True, "log10_count": 0.0, "wall_s": wall_s}
    if wall_s is None:
        outcome = {"status": "timeout", "wall_s": 10.0, "error": "the time limit was reached"}
    return {
        "instance": instance,
        "family": instance.partition("/")[0],
        "sha256": instance,
        "path": f"/bench/{instance}",
        "config": config,
        "settings": json.dumps(Options().settings()),
        "timeout_s": 10.0,
        "memory_bytes": 1 << 30,
        **outcome,
        **more,
    }


def store(folder, runs):
    with Writer(folder) as writer:
        writer.save([Change(row) for row in runs])
    return folder
