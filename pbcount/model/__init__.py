"""The user's formula, and the normal form in which it is counted."""
