"""From an OpenStreetMap file to a yard. Nothing here uses the network."""
