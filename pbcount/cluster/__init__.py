"""The only package that imports Ray: the `connection`, and a `pool` of `actor`s on it."""
