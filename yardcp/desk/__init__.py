"""A shift run from a log: the store, the core, and the server with its page."""
