"""What people measure from an inversion, and the files that they take away."""
