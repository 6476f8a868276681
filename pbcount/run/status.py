"""How a run can end."""

import enum


class Status(enum.StrEnum):
    OK = "ok"
    TIMEOUT = "timeout"
    MEMOUT = "memout"
    INVALID = "invalid"
    CRASHED = "crashed"
