"""Many instances, under limits, into Parquet. docs/sweeps.md is the manual.

The `driver` works through the `plan` of a `job` on a pool of workers, and the `saver` stores rows.
"""
