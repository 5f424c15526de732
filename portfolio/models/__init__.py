"""The optimisation models, each stated in Pyomo and compiled once per shape."""
