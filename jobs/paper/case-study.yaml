# Tables 3 and 4: one constraint of 30 terms, with a bound from 10 to 100,000. Its coefficients are
# powers of 2, 3 and 7, or all 1. These are the paper's formulas, at the paper's size.
sets: [case-study]
configs:
  - name: add
    engine: add
    order: mcs
    preprocess: false
    grid: {compile: [top-down, bottom-up, optimized-top-down, optimized-bottom-up, dynamic]}
# Paper: {timeout: 3600, memory: 16GB}
limits: {timeout: 120, memory: 4GiB}
