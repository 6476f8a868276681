"""One count as many pieces: how it is cut, how a piece is counted, and how their values combine.

docs/parallel.md says how each engine is cut.
"""
