"""The judge, which predicts how much a restoration has gained."""
