# Table 1: counting natively, against the CNF route. Needs the extra: pip install ".[ganak]"
# This size takes minutes. The comments give the paper's: 3,473 instances, 3,600 s and 16 GB.
sets:
  # Paper: count: 1473, nodes: 5..300
  - {generate: sensor, count: 15, nodes: 10..70}
  # Paper: count: 1000, items: 5..300, dimensions: 1..20
  - {generate: knapsack, count: 15, items: 10..60, dimensions: 1..6, max_weight: 10..100}
  # Paper: count: 1000, items: 5..252, bidders: 1..20
  - {generate: auction, count: 15, items: 10..60, bidders: 1..6, max_utility: 10..100}
configs:
  - {name: auto}
  - {name: paper, engine: add, order: mcs, compile: dynamic}
  - {name: ganak, command: ["{python}", -m, pbcount.peers.ganak, "{instance}"]}
# Paper: {timeout: 3600, memory: 16GB}
limits: {timeout: 2, memory: 4GiB}
