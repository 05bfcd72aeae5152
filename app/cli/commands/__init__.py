"""One module for each command or group, with its Typer in `commands`."""
