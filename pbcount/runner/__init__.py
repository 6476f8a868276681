"""One run under hard limits. This knows nothing of Ray or of sweeps.

A `request` goes to a `helper` process, which hands it to a `capped` child. There pbcount answers
it, or an `external` counter does. What comes back is an `Outcome`.
"""
