"""Runs requests on Ray. This is the only package that imports it.

`connection` starts or joins a cluster, and `janitor` cleans up after a private one. `pool` manages
the actors, whose code is in `actor`. `backlog` queues the waiting work, and `health` decides which
nodes may take it.
"""
