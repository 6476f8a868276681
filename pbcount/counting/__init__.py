"""The counting pipeline, and the portfolio that chooses an engine for each component."""
