"""Presets and simulations in the settings."""

import pytest

from deblur_app.workflow.session.model.problem import Setup


def test_the_papers_preset_makes_a_simulation_periodic():
    setup = Setup.blank().simulating(True)
    assert (setup.simulation.boundary, setup.recipe.psf_error) == ("open", 0)
    assert setup.with_preset("paper").simulation.boundary == "periodic"
    assert not setup.simulating(False).recipe.changes()


@pytest.mark.parametrize("penalty", ["auto", "hessian"])
def test_the_penalty_comes_back_from_the_papers_preset(penalty):
    setup = Setup.blank().edited(penalty=penalty)
    assert setup.with_preset("paper").with_preset("auto") == setup
