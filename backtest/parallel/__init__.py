"""Where tasks run, and where their finished parts are kept. It knows nothing of what they compute."""
