"""`newsvendor completion`."""

import click
from click.shell_completion import get_completion_class


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(ctx: click.Context, shell: str) -> None:
    """Print the script that completes commands and flags.

    \b
        eval "$(newsvendor completion bash)"    # in ~/.bashrc; zsh likewise
        newsvendor completion fish | source     # in config.fish
    """
    script = get_completion_class(shell)
    assert script is not None
    click.echo(script(ctx.find_root().command, {}, "newsvendor", "_NEWSVENDOR_COMPLETE").source())
