"""Modes in the files of other programs, and in NetCDF."""
