import click
import pytest
from pydantic import BaseModel, Field

from deblur_app.cli.main import main
from deblur_app.cli.options import given, setting_option
from deblur_app.workflow.restore.recipes.spelling import respelt


class Settings(BaseModel):
    tidy_up: bool | None = Field(default=None, description="A switch that may be left to the program.")


@pytest.mark.parametrize(
    ("words", "meant"), [([], {}), (["--tidy-up"], {"tidy_up": True}), (["--no-tidy-up"], {"tidy_up": False})]
)
def test_flags_of_an_optional_switch(words, meant):
    option = setting_option("tidy_up", Settings.model_fields["tidy_up"], "")
    command = click.command("command")(option(lambda **flags: given(flags)))
    assert command.main(words, standalone_mode=False) == meant


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("tidy-up", "Auto", None),
        ("tidy_up", None, None),
        ("tidy-up", "off", False),
        ("--no-tidy-up", True, False),
    ],
)
def test_an_optional_switch_in_a_recipe(key, typed, meant):
    assert respelt({key: typed}, Settings.model_fields) == {"tidy_up": meant}


def test_no_summary_of_a_command_is_cut_off(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert main(["--help"]) == 0
    assert "..." not in capsys.readouterr().out.split("Commands:")[1]
