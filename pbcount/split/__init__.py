"""One count that is too hard for one run, as many smaller runs of a sweep.

| module | job |
|---|---|
| `question`, `cutting` | On a worker: cut a piece that was too hard, or count a piece |
| `cut` | A cut as text |
| `tree` | All cuts and values of one count, and their checked total |
| `split_count` | In the driver: which piece to start next, and what each outcome means |
| `ledger` | The stored record from which a split count resumes |

Each engine says how its own problems are cut, in `Engine.cut`.
"""
