"""What a picture's spectrum and the trained networks say about its blur."""
