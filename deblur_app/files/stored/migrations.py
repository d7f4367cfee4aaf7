"""Converting the recipes and sessions of earlier releases to the current formats."""

import math
from typing import Any


def migrated_recipe(settings: dict[str, Any], version: int) -> dict[str, Any]:
    """Return `settings` of format `version` in the current format, with the same meaning.

    Formats 1 to 3 always worked at full size. Formats 1 and 2 never chose the penalty, and had no photon
    noise. Format 1 also had no cleaning, never chose the coding, and could not leave a setting open: the auto
    preset's own value stood for that. Any other γ₁ is now used as it is, although format 1 squared it for a
    large image.
    """
    if version <= 3:
        settings = {"working_scale": 1.0} | settings
    if version <= 2:
        settings = {"penalty": "tv", "noise_model": "gaussian"} | settings
    if version == 1:
        settings = {"clean": False, "linearize": False} | settings
    if version == 1 and settings.get("preset", "auto") == "auto":
        stand_ins = {"gamma1": 0.85, "psf_error": 0.17}
        return settings | {name: None for name, value in stand_ins.items() if settings.get(name) == value}
    return settings


def former_defaults(version: int) -> dict[str, Any]:
    """Return what the presets of format `version` meant by the settings whose defaults have changed since."""
    return migrated_recipe({"mu1": 2.0} if version <= 2 else {}, version)


def migrate_session(document: dict[str, Any], version: int) -> None:
    """Convert a session of format `version` to the current format, in place."""
    if version > 3:
        return
    document["recipe"] = migrated_recipe(document["recipe"], version)
    for run in document["runs"]:
        if version == 1:
            _add_implied_values(run)
        run["result"]["recipe"] = migrated_recipe(run["result"]["recipe"], max(version, 2))
        run["recipe"] = migrated_recipe(run["recipe"], version)
        if run.get("origin"):
            run["origin"] = migrated_recipe(run["origin"], version)


def _add_implied_values(run: dict[str, Any]) -> None:
    """Add what format 1 implied: the γ₁ that a run used, and whether it covered the image."""
    used, result = {"clean": False} | run["recipe"], run["result"]
    finishes = used["finish"] and used["stop"] == "auto" and used["penalty"] in ("tv", "texture")
    if finishes and math.prod(result["pixels"].shape[:2]) > 500_000:
        used = used | {"gamma1": max(used["gamma0"], used["gamma1"] ** 2)}
    partial = any("only a part is restored" in note for note in result["notes"])
    result |= {"recipe": used, "partial": partial, "effective_sigma": None}
