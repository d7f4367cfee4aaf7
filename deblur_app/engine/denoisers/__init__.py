"""The denoisers that the finishing stages call: non-local Bayes, and the trained cleaning network."""
