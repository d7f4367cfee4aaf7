"""Bringing what earlier releases stored up to today's formats."""

import math
from typing import Any


def migrated_recipe(settings: dict[str, Any], version: int) -> dict[str, Any]:
    """Settings of format `version` in today's, with the same meaning.

    Format 1 could not leave a setting open: the auto preset's own value stood for that. Any other γ₁ is now
    used as it is, where format 1 squared it for a large image. It had no cleaning, and chose no coding.
    """
    if version == 1:
        settings = {"clean": False, "linearize": False} | settings
    if version == 1 and settings.get("preset", "auto") == "auto":
        stand_ins = {"gamma1": 0.85, "psf_error": 0.17}
        return settings | {name: None for name, value in stand_ins.items() if settings.get(name) == value}
    return settings


def session_from_format_1(document: dict[str, Any]) -> None:
    """Spell out what format 1 implied: the γ₁ that a run used, and whether it covered the image."""
    document["recipe"] = migrated_recipe(document["recipe"], 1)
    for run in document["runs"]:
        used, result = {"clean": False} | run["recipe"], run["result"]
        finishes = used["finish"] and used["stop"] == "auto" and used["penalty"] in ("tv", "texture")
        if finishes and math.prod(result["pixels"].shape[:2]) > 500_000:
            used = used | {"gamma1": max(used["gamma0"], used["gamma1"] ** 2)}
        partial = any("only a part is restored" in note for note in result["notes"])
        result |= {"recipe": used, "partial": partial, "effective_sigma": None}
        run["recipe"] = migrated_recipe(run["recipe"], 1)
