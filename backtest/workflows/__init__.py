"""What the commands do: sweeps, schedules, sizings and live decisions."""
