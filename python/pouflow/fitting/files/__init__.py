"""Reads the columns of a measurement from a text file."""
