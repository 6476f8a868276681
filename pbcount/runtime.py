"""What the counter needs to know about the process that it runs in."""

import gc
import os
import resource
from collections.abc import Iterator
from contextlib import contextmanager

PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")


@contextmanager
def paused_collector() -> Iterator[None]:
    """Pause the cycle collector, which would walk a big formula's tuples again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _own_memory_bytes(field: int) -> int:
    with open("/proc/self/statm", "rb") as statm:
        return int(statm.read().split()[field]) * PAGE_BYTES


def resident_bytes() -> int:
    return _own_memory_bytes(1)


def spare_memory_bytes() -> int:
    """What is left under the process's address-space limit, or half the machine without one."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return os.sysconf("SC_PHYS_PAGES") * PAGE_BYTES // 2
    return max(0, limit - _own_memory_bytes(0))
