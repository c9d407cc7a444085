"""How the rotation changes along a series: zonal flows and seasons."""
