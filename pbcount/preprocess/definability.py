"""Shows the hidden variables that the shown ones determine, which leaves the count as it is.

The search may then branch on them (Soos and Meel, 2025). With none left, the projection
is gone.
"""

from pbcount.native import core
from pbcount.preprocess.state import Draft


def show_determined(draft: Draft) -> bool:
    if draft.hidden.isdisjoint(draft.native.variables):
        return False
    determined = core.find_determined(draft.native, draft.steps(40_000_000, 200), draft.effort)
    if determined:
        draft.show(determined)
    return bool(determined)
