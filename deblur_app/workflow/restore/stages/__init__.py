"""What a restoration does before it iterates: estimate the blur, and settle what the recipe leaves open."""
