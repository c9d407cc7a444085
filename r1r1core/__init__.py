"""The Sun's internal rotation from frequency splittings."""
