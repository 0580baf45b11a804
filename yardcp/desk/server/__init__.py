"""The desk over HTTP: its guard, its routes and its life."""
