"""A picture's brightness, cut, scaled and padded as the estimators need it."""
