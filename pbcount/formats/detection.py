"""Decides which reader a file needs.

The content decides, with one exception. Some text is valid both as OPB and in lp_solve's format,
with different meanings. Such text is read as lp_solve's if the file's name ends in `.lp`.
"""

import re
from typing import Literal

from pbcount.formats.text import without_c_comments

_COMPRESSED_EXTENSIONS = (".gz", ".bz2", ".xz", ".lzma")
_CPLEX_SECTION = r"(?i)\s*(?:subject\s+to\b|such\s+that\b|s\.t\.|(?:st\.?|end)\s*$)"
# What lp_solve would refuse and OPB has: a comment with a star, a header, a negated literal,
# `!=`, an implication, a quoted name, a weight, or a label with `@`.
_ONLY_OPB = r'^\s*(?:\*|#|@|w\s+~?x-?[0-9]+\s+[0-9./]+\s*$)|(?:^|[\s+*-])~|!=|≠|==>|<==|"'
# What OPB would refuse, and lp_solve has.
_ONLY_LP_SOLVE = r"(?:^|;)\s*(?://|(?i:free|sec|sin)\s+[^\W\d][^<>=]*$)"
_DIMACS_HEADER = re.compile(r"\s*p\s+\w*[ck]nf\+?\s+[+-]?[0-9]", re.IGNORECASE)


def without_compression(name: str) -> str:
    """A file's name with any compression extension taken off."""
    return name.rpartition(".")[0] if name.lower().endswith(_COMPRESSED_EXTENSIONS) else name


def is_named_lp(name: str) -> bool:
    return without_compression(name).lower().endswith(".lp")


def kind_of_program(lines: list[str], name: str) -> Literal["lp", "mps", "lp_solve"] | None:
    """The module that reads this integer program, or None if it seems to be OPB or DIMACS.

    `lp` is CPLEX's format. Unlike lp_solve's and OPB, it does not end statements with semicolons.
    """
    first = _first_statement(lines)
    if first.startswith("/"):
        if first.lower() == "/* objective function */":  # As lp_solve writes it.
            return "lp_solve"
        first = _first_statement(without_c_comments(lines))
    word = first[:12].lower()
    if word.startswith("\\"):
        return "lp"
    if word.startswith(("name", "rows", "objsens", "objname")) and any(
        line.strip().upper() == "ROWS" for line in lines
    ):
        return "mps"
    # CPLEX's format starts with the objective, or with "subject to", "such that" or a short form.
    may_be_cplex = word.startswith(("min", "max", "su", "st", "s.t.")) and not first.endswith(";")
    if not may_be_cplex and not is_named_lp(name):
        return None
    code = [line.partition("\\")[0].rstrip() for line in without_c_comments(lines)]
    if not any(line.endswith(";") for line in code):
        return "lp" if may_be_cplex and any(map(re.compile(_CPLEX_SECTION).match, code)) else None
    is_opb = not is_named_lp(name) or any(map(re.compile(_ONLY_OPB).search, code))
    return None if is_opb else "lp_solve"


def looks_like_dimacs(lines: list[str]) -> bool:
    first = next((line for line in lines if line.lstrip()[:1] not in ("", "c", "C")), "")
    return bool(_DIMACS_HEADER.match(first))


def has_signs_of_lp_solve(lines: list[str]) -> bool:
    """Whether a file that failed to read as OPB should be tried in lp_solve's format."""
    return any(map(re.compile(_ONLY_LP_SOLVE).search, lines)) and not any(
        map(re.compile(_ONLY_OPB).search, without_c_comments(lines))
    )


def _first_statement(lines: list[str]) -> str:
    return next((text for line in lines if (text := line.strip()) and text[0] != "*"), "")
