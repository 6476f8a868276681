"""The time, memory and cores that one run of a sweep may use."""

from dataclasses import dataclass

from pbcount.support.units import format_bytes


@dataclass(frozen=True)
class Limits:
    timeout_s: float = 3600.0
    memory_bytes: int = 4 << 30
    cores: int = 1

    def __str__(self) -> str:
        return f"{self.timeout_s:g} s and {self.seat()}"

    def seat(self) -> str:
        """The memory and cores as text. A seat is the share of a machine that one run occupies."""
        return format_bytes(self.memory_bytes) + f" on {self.cores} cores" * (self.cores > 1)

    def covers(self, other: "Limits") -> bool:
        """Whether these limits give at least as much time and memory as `other`."""
        return self.timeout_s >= other.timeout_s and self.memory_bytes >= other.memory_bytes
