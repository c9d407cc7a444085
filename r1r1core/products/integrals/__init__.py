"""The angular momentum, kinetic energy and J₂ of the whole star."""
