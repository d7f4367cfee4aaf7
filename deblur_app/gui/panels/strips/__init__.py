"""The narrow bars above and below the images."""
