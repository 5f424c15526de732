"""What a hedge reads from history: quotes, past output, exposure and scenarios, and how a trade is sized."""
