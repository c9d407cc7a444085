"""One module for each layout of file, and `layouts`, which tells them apart."""
