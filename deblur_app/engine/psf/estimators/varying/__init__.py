"""Estimators of a blur that varies across the picture."""
