"""Shows the hidden variables that the shown ones determine, which leaves the count as it is.

The search may then branch on them (Soos and Meel, 2025). With none left, the projection
is gone.
"""

from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState


def show_determined(state: PreprocessorState) -> bool:
    if state.hidden.isdisjoint(state.native.variables):
        return False
    determined = core.find_determined(state.native, state.steps(40_000_000, 200), state.effort)
    if determined:
        state.show(determined)
    return bool(determined)
