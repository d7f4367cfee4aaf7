"""The `deblur-app` command: finds the subcommand, and turns errors into one line."""

import importlib
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from deblur_app import __version__
from deblur_app.cli import start, wildcards
from deblur_app.engine.runtime import cgroups
from deblur_app.errors import DeblurError

_COMMANDS = ("restore", "simulate", "batch", "experiment", "compile")


class _Commands(click.Group):
    """Imports a subcommand only when it is asked for, so that the window starts without the others."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(importlib.import_module(f"deblur_app.cli.{cmd_name}"), cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        return name, command, wildcards.expanded(command, words) if command else words


@click.group(
    cls=_Commands,
    subcommand_metavar="[IMAGE | SESSION | COMMAND [ARGS]...]",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="deblur-app")
def _commands() -> None:
    """Deblur images. With no command, open the window."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return the exit code: 1 for bad input, 2 for bad usage, 130 for Ctrl-C."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    _tolerate_code_pages()
    if quota := cgroups.cpu_quota():  # NumPy's BLAS would start a thread for each of the host's cores
        os.environ.setdefault("OMP_NUM_THREADS", str(quota))
    try:
        if len(words) == 1:
            words = [wildcards.only_match(words[0])]
        if _opens_window(words):
            from deblur_app.gui.app import run

            return run(Path(words[0]) if words else None)
        if arguments is None and words[0] in _COMMANDS:  # a caller's process is not ours to set up
            start.load(f"deblur_app.cli.{words[0]}")
        return _commands.main(words, "deblur-app", standalone_mode=False) or 0
    except click.ClickException as error:
        return _failed(f"{error.format_message().rstrip('.')}. See --help.", error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        return _failed("Interrupted; no file was left half written.", 130)
    except MemoryError:
        return _failed("Memory ran out. Close other programs, or use a smaller image.", 1)
    except DeblurError as error:
        from deblur_app.files.atomic import FileExists

        remedy = f"{str(error).rstrip('.')} with --force." if isinstance(error, FileExists) else str(error)
        return _failed(remedy, 1)


def _tolerate_code_pages() -> None:
    """Replace the characters that a console cannot print, such as Greek letters in a legacy code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def _opens_window(words: list[str]) -> bool:
    """Tell whether the arguments ask for the window: there are none, or just one that looks like a file."""
    if len(words) != 1:
        return not words
    word = words[0]
    return word not in _COMMANDS and not word.startswith("-") and ("." in word or os.path.lexists(word))


def _failed(message: str, code: int) -> int:
    click.echo(f"error: {' '.join(message.split())}", err=True)
    return code
