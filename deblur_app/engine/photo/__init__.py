"""What a real picture needs: coding, noise, defects, weights, finishing stages and tiles."""
