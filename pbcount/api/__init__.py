"""The Python interface. The top-level `pbcount` module exports it."""
