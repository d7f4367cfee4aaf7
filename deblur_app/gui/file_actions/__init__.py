"""Opening, saving and exporting, as far as they need file choosers and questions to the user."""
