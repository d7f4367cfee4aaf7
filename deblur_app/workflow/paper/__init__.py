"""The paper's numerical experiments. Importing this package loads only their descriptions."""

from deblur_app.workflow.paper.catalogue import EXPERIMENTS, Experiment

__all__ = ["EXPERIMENTS", "Experiment"]
