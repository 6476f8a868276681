"""A sweep's folder of results. docs/results.md describes the format."""
