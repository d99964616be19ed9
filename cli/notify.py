"""Sending messages by hand."""

from typing import Annotated

import typer

from ..core.errors import UsageError
from ..core.home import Home
from . import options as o
from .console import say_error, watching


def notify(
    test: Annotated[bool, typer.Option("--test", help="Send a test message to each address instead.")] = False,
    home: o.HomeDir = None,
) -> None:
    """Send the alerts that could not be delivered to `run.webhook_url`, or a test message."""
    from ..core.settings import load_settings
    from ..flows import delivery

    place = Home.at(home)
    settings = load_settings(place.settings)
    if not settings.run.webhooks:
        raise UsageError(f"There is no address to send to. Set webhook_url under [run] in {place.settings}.")
    if not test:
        with watching():
            if delivery.deliver(place, settings):
                raise typer.Exit(1)
        return print("Nothing is left to send.")
    outcomes = delivery.send_test(settings)
    for label, why in outcomes.items():
        if why:
            say_error(f"The test did not get to {label}: {why}.")
        else:
            print(f"Sent a test to {label}.")
    raise typer.Exit(int(any(outcomes.values())))
