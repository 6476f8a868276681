"""Utilities that know nothing of formulas: long numbers, files, text, units and memory."""
