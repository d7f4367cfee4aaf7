"""The network that tells where a picture is sharp."""
