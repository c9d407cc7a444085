"""The gradients of the rotation."""
