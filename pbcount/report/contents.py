"""What a report holds."""

from dataclasses import dataclass

import pandas as pd

from pbcount.report.agreement import Disagreement
from pbcount.report.tables import Table


@dataclass(frozen=True)
class Contents:
    """`tables[0]` is the main table, and `compared` the two configurations of the scatter plot."""

    runs: pd.DataFrame
    tables: list[Table]
    disagreements: list[Disagreement]
    warnings: list[str]
    compared: tuple[str, str] | None
    estimates: Table
    details: list[Table]  # With a row for each run, so they are only written as files.
    checks: list[str]  # How far each table of expected counts was checked.
