"""Runs a case in ns-2 or ns-3, and turns what arrives into figures."""
