format: 1
sets:
  - instances
  - {generate: knapsack, name: hard, items: 60, dimensions: 8, max_weight: 100000, capacity: 0.5}
configs:
  - {name: auto}
  - {name: paper, engine: add, order: mcs, grid: {compile: [dynamic]}}
limits:
  - {timeout: 0.2, memory: 1GiB}
  - {timeout: 0.4, memory: 1GiB}
workers: 2
out: results
