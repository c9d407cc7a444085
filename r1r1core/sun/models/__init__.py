"""Where a solar model comes from: a file, or the built-in fit."""
