"""Estimators of one kernel for the whole picture."""
