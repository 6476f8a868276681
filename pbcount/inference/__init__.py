"""More than the count of a problem: marginals, samples, a list of models, and weights by cost.

Each has a fast way through the engines' own tables, and a general one on top of counting, which
races it. docs/engines.md says how they work.
"""
