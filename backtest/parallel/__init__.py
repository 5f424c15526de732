"""Where tasks run, and where their checkpoints are kept. It knows nothing of what they compute."""
