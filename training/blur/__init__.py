"""The networks that find a blur."""
