"""The network that cleans a restoration."""
