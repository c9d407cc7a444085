"""Rotation kernels and the forward problem."""
