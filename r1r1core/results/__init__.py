"""Results: their layout, and how they are stored."""
