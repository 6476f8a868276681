# The shaped benchmark of docs/benchmarks.md, whose files are kept beside the repository.
# The third configuration needs the ganak extra: pip install ".[ganak]"
sets: [../../shared/bench/shaped]
configs:
  - {name: auto, weighted: false}
  - {name: add, weighted: false, engine: add, order: min-degree}
  - {name: ganak, command: ["{python}", -m, pbcount.peers.ganak, "{instance}"]}
limits: {timeout: 10, memory: 4GiB}
