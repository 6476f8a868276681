# The appendix's auctions in which each bidder's utilities have one size, or three.
# This size takes minutes. The comments give the paper's.
sets:
  # Paper: count: 887, items: 5..252, bidders: 1..20
  - {generate: auction, name: one-value, values: 1, count: 15, items: 20..90, bidders: 1..8}
  # Paper: count: 903, items: 5..252, bidders: 1..20
  - {generate: auction, name: three-values, values: 3, count: 15, items: 20..90, bidders: 1..8}
configs:
  - {name: add, engine: add, order: mcs, grid: {compile: [top-down, bottom-up, dynamic]}}
# Paper: {timeout: 3600, memory: 16GB}
limits: {timeout: 2, memory: 4GiB}
