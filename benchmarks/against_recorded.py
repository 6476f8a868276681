"""A benchmark sweep beside the times that its table records for other counters.

python benchmarks/against_recorded.py results/benchmark-shaped ../shared/bench/shaped.tsv
"""

import statistics
import sys

import pandas as pd


def main(folder: str, table: str) -> None:
    recorded = pd.read_csv(table, sep="\t", dtype={"count": str, "weighted_count": str})
    if "raced" in recorded:
        recorded = recorded[recorded["raced"] == "yes"]
    times = recorded.set_index("instance").filter(regex="_s$").add_prefix("recorded ")
    runs = pd.read_parquet(folder).query("status == 'ok'")
    times = times.join(runs.pivot(index="instance", columns="config", values="wall_s"))
    counted = times.notna().groupby(times.index.str.split("/").str[0]).sum().T
    print(
        counted.assign(all=counted.sum(axis=1)).iloc[:, -4 if len(counted.columns) <= 3 else -1 :]
    )

    if "recorded pbcount2_s" not in times:
        return
    theirs = times["recorded pbcount2_s"]
    slow = times[theirs >= 1]
    for config in sorted(runs["config"].unique()):
        lost = list(times.index[theirs.notna() & times[config].isna()])
        ratios = (slow["recorded pbcount2_s"] / slow[config]).dropna()
        print(f"{config}: loses {len(lost)} that PBCount2 counts {lost[:3]}")
        if len(ratios):
            print(
                f"  on {len(ratios)} of the {len(slow)} that take PBCount2 a second or more, it is "
                f"{statistics.geometric_mean(ratios):.1f} times as fast"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
