"""What hydro faces on a delivery day: its flows, and what its water is worth afterwards."""
