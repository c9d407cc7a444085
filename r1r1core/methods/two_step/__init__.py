"""The R¹⊗R¹ methods, which localise in latitude and then in radius."""
