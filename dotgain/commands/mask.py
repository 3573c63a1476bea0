"""`dotgain mask`: the group."""

from importlib import import_module
from importlib.util import find_spec

import typer

app = typer.Typer(help="Design, score and export threshold masks.", rich_markup_mode=None)
for _name in ("design", "score", "export"):
    if find_spec(f"dotgain.commands.mask_{_name}"):
        app.command(_name)(import_module(f"dotgain.commands.mask_{_name}").command)
