"""Default restorations of everyday pictures, sharp and blurred, with nothing but the picture given."""
