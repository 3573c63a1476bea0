"""`dotgain mask`: the group."""

import typer

from dotgain.commands import mask_design, mask_export, mask_score

app = typer.Typer(help="Design, score and export threshold masks.", rich_markup_mode=None)
app.command("design")(mask_design.command)
app.command("score")(mask_score.command)
app.command("export")(mask_export.command)
