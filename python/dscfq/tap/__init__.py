"""A node as a Linux network interface."""
