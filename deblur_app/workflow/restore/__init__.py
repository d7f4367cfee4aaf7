"""Restoring pictures by a recipe. Every front comes through here."""
