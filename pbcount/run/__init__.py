"""One run of pbcount on one formula: its options, its limits and what it reports."""
