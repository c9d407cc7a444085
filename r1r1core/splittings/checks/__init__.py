"""What must hold for splittings, and the conventions that they may come in."""
