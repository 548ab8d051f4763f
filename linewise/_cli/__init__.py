"""The `linewise` command."""

from linewise._cli.app import main

__all__ = ["main"]
