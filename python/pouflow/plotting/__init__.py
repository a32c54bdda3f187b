"""Draws the arrays that it is given. It loads Matplotlib, so import it only where it is used."""
