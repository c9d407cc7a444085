"""The near-surface shear layer and the tachocline."""
