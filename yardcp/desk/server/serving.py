"""The socket that the desk listens on, and the server's life."""

import gc
import ipaddress
import secrets
import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from typing import Self

import uvicorn

from yardcp.desk.served import ServedDesk
from yardcp.desk.server.api import application
from yardcp.desk.server.guard import Guard
from yardcp.files.disk import reason_of
from yardcp.model.errors import InputError
from yardcp.model.language import Language, _
from yardcp.solver.search import load_ahead

_USUAL_PORT = 8765
_SECONDS_BEFORE_WARMING = 0.5  # The first page goes first.
_SWITCH_SECONDS = 0.0005  # A request changes threads several times, and each waits this long behind a solve.


class Address:
    """Without a port, it takes the usual one if that is free."""

    def __init__(self, host: str, port: int | None) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        for wanted in (_USUAL_PORT, 0) if port is None else (port,):
            try:
                self.socket = socket.create_server((host, wanted), family=family)
                break
            except (OSError, ValueError, TypeError) as error:
                reason = reason_of(error).partition(" (while")[0]
        else:
            raise InputError(_("cannot listen on {host}, port {port}: {reason}", host=host, port=wanted, reason=reason))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound, self.port = self.socket.getsockname()[:2]
        address, self.token = ipaddress.ip_address(bound), secrets.token_urlsafe(24)
        self.is_loopback = address.is_loopback
        own_name = socket.gethostname().lower()
        self.names = {"localhost", host.lower()} | (set() if self.is_loopback else {own_name, f"{own_name}.local"})
        shown = own_name if address.is_unspecified else f"[{bound}]" if address.version == 6 else bound
        self.url = f"http://{shown}:{self.port}"
        self.link = f"{self.url}/?token={self.token}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.socket.close()


def _warm_up() -> None:
    with suppress(InputError):  # The first solve that needs what is missing will say so.
        load_ahead("auto")
    gc.freeze()  # Searching the libraries for garbage would stop every request for a while.


def serve(desk: ServedDesk, address: Address, lang: Language, *, opens_browser: bool) -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    guarded = Guard(application(desk), address.token, address.names, address.port, address.is_loopback, lang)
    settings = uvicorn.Config(
        guarded,
        log_level="error",
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    threading.Timer(_SECONDS_BEFORE_WARMING, _warm_up).start()
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=(address.link,), daemon=True).start()
    uvicorn.Server(settings).run([address.socket])
