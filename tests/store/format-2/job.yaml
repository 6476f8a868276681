sets:
  - instances
  - {generate: knapsack, name: hard, items: 60, dimensions: 8, max_weight: 100000, capacity: 0.5}
limits:
  - {timeout: 0.2, memory: 1GiB}
  - {timeout: 0.4, memory: 1GiB}
estimate: 3
workers: 2
out: results
