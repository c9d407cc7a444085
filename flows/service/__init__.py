"""The observatory service: a series that grows from a folder, on a schedule."""
