# Every way to run the add engine. Its defaults are the ones that count the most here.
sets:
  - {generate: sensor, count: 10, seed: 1, nodes: 15..60}
  - {generate: knapsack, count: 10, seed: 1, items: 15..50, dimensions: 1..5, max_weight: 10..100}
  - {generate: auction, count: 10, seed: 1, items: 15..50, bidders: 1..5, max_utility: 10..100}
configs:
  - name: add
    engine: add
    grid:
      order: [min-degree, mcs]
      compile: [top-down, bottom-up, optimized-top-down, optimized-bottom-up, dynamic]
limits: {timeout: 2, memory: 4GiB}
