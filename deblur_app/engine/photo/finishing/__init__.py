"""The registry of the stages that may follow Algorithm 1. `Solution.stages` says which are due."""

from deblur_app.engine.photo.finishing.base import Stage
from deblur_app.engine.photo.finishing.clean import clean
from deblur_app.engine.photo.finishing.light import light
from deblur_app.engine.photo.finishing.texture import texture
from deblur_app.engine.photo.finishing.tikhonov import tikhonov

STAGES: dict[str, Stage] = {"tikhonov": tikhonov, "texture": texture, "light": light, "clean": clean}
