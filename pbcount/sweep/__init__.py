"""Many instances, under limits, on Ray, into Parquet. docs/sweeps.md is the manual.

From the top: `driver` works through a `plan` of a `job`, on a `pool` of `actor`s. Each actor owns a
`helper` process, which hands each run to a `capped` child. Only `cluster`, `pool` and the
actor's host process import Ray.
"""
