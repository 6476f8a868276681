"""The columns of a result, and the version of the format."""

import pyarrow as pa

from pbcount.errors import PbcountError

# Raise this, and teach `parts.read_part` to convert, when a column changes its meaning or type.
FORMAT_VERSION = 1
VERSION_KEY = b"pbcount.format"

SCHEMA = pa.schema(
    [
        ("instance", pa.string()),
        ("family", pa.string()),
        ("config", pa.string()),
        ("status", pa.string()),
        ("count", pa.large_string()),
        ("log10_count", pa.float64()),
        ("exact", pa.bool_()),
        ("satisfiable", pa.bool_()),
        ("engine", pa.string()),
        ("variables", pa.int64()),
        ("constraints", pa.int64()),
        ("parse_s", pa.float64()),
        ("preprocess_s", pa.float64()),
        ("compile_s", pa.float64()),
        ("count_s", pa.float64()),
        ("wall_s", pa.float64()),
        ("cpu_s", pa.float64()),
        ("peak_rss_bytes", pa.int64()),
        ("timeout_s", pa.float64()),
        ("memory_bytes", pa.int64()),
        ("error", pa.string()),
        ("warnings", pa.string()),
        ("attempt", pa.int64()),
        ("host", pa.string()),
        ("version", pa.string()),
        ("finished_at", pa.timestamp("us", tz="UTC")),
        ("settings", pa.string()),
        ("sha256", pa.string()),
        ("path", pa.string()),
    ],
    metadata={VERSION_KEY: str(FORMAT_VERSION)},
)


class StoreError(PbcountError):
    """A folder of results cannot be read or written."""
