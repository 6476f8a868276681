"""Split counts: a count that is too hard for one run is divided among many smaller runs.

This is cube and conquer (Heule, Kullmann, Wieringa and Biere, 2011), with cuts made on demand. A
problem that hits its time or memory limit is cut into pieces, each piece is a run of the sweep, and
a piece that hits a limit is cut again. A piece is a cube (an assignment of a few variables), an
independent component, or part of the count modulo a prime.

| module | job |
|---|---|
| `question`, `cutting` | On a worker: cut a piece that was too hard, or count a piece |
| `cut` | The description of a cut, and its JSON form |
| `tree` | All cuts and piece values of one count, and their checked total |
| `split_count` | In the driver: which piece to start next, and what each outcome means |
| `ledger` | The log on disk from which a split count resumes |

Each engine says how its own problems are cut, in `Engine.cut`.
"""
