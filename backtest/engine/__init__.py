"""The engine: a run as a sequence of gates, publications and deliveries, over one book of positions."""
