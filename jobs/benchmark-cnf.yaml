# The CNF benchmark of docs/benchmarks.md, whose files are kept beside the repository.
# The peers need their extras: pip install ".[ganak,tididi]"
sets: [../../shared/bench/cnf]
configs:
  - {name: auto}
  - {name: ganak, command: ["{python}", -m, pbcount.peers.ganak, --weighted, "{instance}"]}
  - {name: tididi, command: ["{python}", -m, pbcount.peers.tididi, --weighted, "{instance}"]}
limits: {timeout: 10, memory: 4GiB}
