"""Solving the equations of adiabatic oscillations."""
