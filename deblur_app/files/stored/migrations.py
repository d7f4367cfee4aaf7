"""Bringing what earlier releases stored up to today's formats."""

import math
from typing import Any


def migrated_recipe(settings: dict[str, Any], version: int) -> dict[str, Any]:
    """Settings of format `version` in today's, with the same meaning.

    Format 1 could not leave a setting open: the auto preset's own value stood for that. Any other γ₁ is now
    used as it is, where format 1 squared it for a large image. It had no cleaning, and chose no coding.
    Formats 1 and 2 chose no penalty, and knew no photon noise.
    """
    if version <= 2:
        settings = {"penalty": "tv", "noise_model": "gaussian"} | settings
    if version == 1:
        settings = {"clean": False, "linearize": False} | settings
    if version == 1 and settings.get("preset", "auto") == "auto":
        stand_ins = {"gamma1": 0.85, "psf_error": 0.17}
        return settings | {name: None for name, value in stand_ins.items() if settings.get(name) == value}
    return settings


def migrate_session(document: dict[str, Any], version: int) -> None:
    """Bring a session of format `version` up to today's, in place."""
    if version > 2:
        return
    document["recipe"] = migrated_recipe(document["recipe"], version)
    for run in document["runs"]:
        if version == 1:
            _spell_out(run)
        run["result"]["recipe"] = migrated_recipe(run["result"]["recipe"], 2)
        run["recipe"] = migrated_recipe(run["recipe"], version)


def _spell_out(run: dict[str, Any]) -> None:
    """Add what format 1 implied: the γ₁ that a run used, and whether it covered the image."""
    used, result = {"clean": False} | run["recipe"], run["result"]
    finishes = used["finish"] and used["stop"] == "auto" and used["penalty"] in ("tv", "texture")
    if finishes and math.prod(result["pixels"].shape[:2]) > 500_000:
        used = used | {"gamma1": max(used["gamma0"], used["gamma1"] ** 2)}
    partial = any("only a part is restored" in note for note in result["notes"])
    result |= {"recipe": used, "partial": partial, "effective_sigma": None}
