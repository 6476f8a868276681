# The projected benchmark of docs/benchmarks.md, whose files are kept beside the repository.
sets: [../../shared/bench/projected]
configs:
  - {name: auto}
limits: {timeout: 10, memory: 4GiB}
