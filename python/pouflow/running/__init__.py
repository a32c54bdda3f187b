"""Simulations, runs into a folder and sweeps, and the results that they give."""
