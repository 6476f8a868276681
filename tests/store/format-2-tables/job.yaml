sets:
  - instances
limits:
  - {timeout: 10, memory: 1GiB}
repeat: 2
cores: 2
marginals: true
samples: 3
out: results
