"""`deblur-app compile`."""

import click

from deblur_app.workflow.restore.warm_up import warm_up


@click.command()
def compile() -> None:
    """Compile now what the first restoration would wait for."""
    warm_up()
    click.echo("The kernels are compiled.")
