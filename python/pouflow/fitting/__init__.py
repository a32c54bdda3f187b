"""Finds a capsule's parameters from measurements."""
