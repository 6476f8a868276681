"""Turns hidden (projected away) variables into shown ones if the shown ones determine them.

Each assignment of the shown variables allows at most one value of such a variable, so the count is
unchanged. The search may then branch on it (Soos and Meel, 2025), and if no hidden variable is
left, the count is no longer a projected one. Padoa's method finds these variables: see
native/src/preprocess/definability.hpp.
"""

from pbcount.native import core
from pbcount.preprocess.state import PreprocessorState

# The bound on work. More steps prove harder definitions, but delay the count if there are none.
_FREE_STEPS = 40_000_000
_STEPS_PER_ROW = 200


def show_determined(state: PreprocessorState) -> bool:
    if state.hidden.isdisjoint(state.native.variables):
        return False
    determined = core.find_determined(
        state.native, state.steps(_FREE_STEPS, _STEPS_PER_ROW), state.effort
    )
    if determined:
        state.show(determined)
    return bool(determined)
