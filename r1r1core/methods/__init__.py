"""The methods of inversion. `catalogue` lists them."""
