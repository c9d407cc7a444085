"""Spreading work over the threads and processes of one computer."""
