"""The inversion: targets, weights, the two steps, full2d and diagnostics."""
