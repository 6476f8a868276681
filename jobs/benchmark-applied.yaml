# The applied benchmark of docs/benchmarks.md, whose files are kept beside the repository.
sets: [../../shared/bench/applied]
configs:
  - {name: auto}
limits: {timeout: 10, memory: 4GiB}
