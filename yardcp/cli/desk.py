"""`yardcp desk`."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from yardcp.cli import options
from yardcp.cli.inputs import Reading
from yardcp.cli.session import Exit, note, print_json, warn
from yardcp.files.loading import remembering
from yardcp.model.errors import InputError
from yardcp.model.language import _


class _Ended(BaseException):
    """The process has been told to end."""


@contextmanager
def _closing_first() -> Iterator[None]:
    """A process that is told to end, or loses its terminal, still ends so, but only once the store is closed."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    received: list[int] = []

    def end(number: int, _frame: object) -> None:
        received.append(number)
        if number != signal.SIGTERM:  # While the server runs, it takes that one, and passes it on when it has stopped.
            signal.raise_signal(signal.SIGTERM)
        elif received.count(number) == 1:  # Another must not cut the closing short.
            raise _Ended

    for number in numbers:
        signal.signal(number, end)
    try:
        with suppress(_Ended):
            yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def desk(
    store: Annotated[Path, Option(metavar="FILE", help="The shift's log. It is made if there is none.")],
    instance_path: Annotated[
        Path | None, Argument(metavar="[INSTANCE]", help="The first shift; without it, the page asks for one.")
    ] = None,
    port: Annotated[int | None, Option(metavar="N", min=0, max=65535, help="0 picks a free one.")] = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="0.0.0.0 opens the desk to other computers.")] = "127.0.0.1",
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open the page.")] = False,
    change_cost: Annotated[
        int | None, Option(metavar="N", min=0, help="In the shift's unit; by default its own, or 10 min.")
    ] = None,
    freeze: Annotated[
        int | None, Option(metavar="T", min=0, help="In the shift's unit; by default its own, or 15 min.")
    ] = None,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for which each proposal is improved.")] = 10.0,
    effort: options.Effort = None,
    workers: options.Workers = None,
    seed: options.Seed = 0,
    movement: options.MovementRule = None,
    close: options.Close = None,
    yard: options.YardFile = None,
    start: options.Start = None,
    time_zone: options.TimeZone = None,
    sheet: options.SheetName = None,
    column: options.Columns = None,
    now: options.Now = None,
    as_json: Annotated[bool, Option("--json", help="When ready, print the url and the token on one line.")] = False,
    lang: options.Lang = "en",
) -> Exit:
    """Run a whole shift in the browser."""
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise InputError(_('the desk needs its extra: python -m pip install "yardcp[desk]", or ".[desk]" in a clone'))
    from yardcp.desk.served import ServedDesk
    from yardcp.desk.server.serving import Address, serve

    reading = Reading(yard, start, movement, close, time_zone, sheet, column, now)
    # A new store is made only once its instance is known to be good.
    first = reading.load(instance_path) if instance_path and not os.path.exists(store) else None
    opening = partial(ServedDesk, store, time_limit=time_limit, effort=effort, workers=workers, seed=seed)
    with _closing_first(), Address(host, port) as address, opening(change_cost=change_cost, freeze=freeze) as served:
        if instance_path and not served.entries:
            served.start(remembering(first or reading.load(instance_path), reading.columns()))
        elif instance_path:
            warn(_("{store} has a shift already, so {file} is not read", store=store, file=instance_path))
        if not address.is_loopback:
            warn(_("other computers can now reach the desk, and nothing is encrypted; use a network that you trust"))
        if as_json:
            print_json({"url": address.url, "token": address.token})
        else:
            note(_("The desk is at {url}", url=address.link))
            note(_("Keep this window open. Ctrl-C closes the desk, and loses nothing."))
        serve(served, address, lang, opens_browser=not no_browser)
    return Exit.SUCCESS
