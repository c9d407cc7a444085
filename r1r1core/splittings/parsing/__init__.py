"""From text or arrays to named columns of numbers."""
