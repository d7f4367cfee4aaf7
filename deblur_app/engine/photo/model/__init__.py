"""The observation model: how a picture came about, and the equation Ax = y that follows."""
