"""A hydro scheme's conditions on a delivery day: its flows, and the value of the water left afterwards."""
