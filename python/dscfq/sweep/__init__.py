"""Grids of simulations, on one machine or a cluster."""
