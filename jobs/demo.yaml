# A first sweep: small generated instances of all three families, counted in two ways.
#   pbcount sweep jobs/demo.yaml && pbcount report results/demo
sets:
  - {generate: knapsack, count: 8, items: 15..34, dimensions: 1..5, max_weight: 50}
  - {generate: auction, count: 8, items: 15..34, bidders: 1..5, max_utility: 50}
  - {generate: sensor, count: 8, nodes: 15..45}
configs:
  - {name: auto}
  - {name: add, engine: add}
limits: {timeout: 2, memory: 1GiB}
