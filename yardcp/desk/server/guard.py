"""Every request passes here first: its host, its origin, its token and its size."""

import hmac
import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from yardcp.model import limits
from yardcp.model.language import Language, _, speaking

UPLOADS = "/page/files"

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refusal(status: int, cause: str) -> Response:
    return JSONResponse({"detail": cause.encode("utf-8", "replace").decode()}, status)


class Guard:
    """`names` are those by which the desk may be called. Any address will do too, if it is not on loopback."""

    def __init__(
        self, app: ASGIApp, token: str, names: Collection[str], port: int, is_loopback: bool, lang: Language
    ) -> None:
        self.app, self.token, self.names, self.is_loopback, self.lang = app, token, names, is_loopback, lang
        self.cookie = f"yardcp-{port}"  # Browsers share cookies among the ports of a host.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope, receive)
        asked = request.query_params.get("lang")
        with speaking("pt" if asked == "pt" else "en" if asked == "en" else self.lang):
            answer = self._refusal_of(request) or await self._body_of(request)
            if isinstance(answer, Response):
                await answer(scope, receive, send_with_headers)
            else:
                await self.app(scope, _replaying(answer, receive), send_with_headers)

    def _is_ours(self, host: str) -> bool:
        """A name that someone else controls could be pointed at this machine. An address cannot."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self.names or ipaddress.ip_address(name).is_loopback or not self.is_loopback
        except ValueError:
            return False

    def _is_token(self, given: str | None) -> bool:
        return hmac.compare_digest((given or "").encode(errors="replace"), self.token.encode())

    def _refusal_of(self, request: Request) -> Response | None:
        host, is_page = request.headers.get("host", ""), request.scope["path"] == "/"
        if not self._is_ours(host):
            return refusal(403, _("the desk does not answer to that host name"))
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return refusal(403, _("the desk takes no requests from other sites"))
        if is_page and self._is_token(request.query_params.get("token")):
            answer = RedirectResponse("/", 303)
            answer.set_cookie(self.cookie, self.token, httponly=True, samesite="lax")
            return answer
        scheme, _space, bearer = request.headers.get("authorization", "").partition(" ")
        if self._is_token(bearer if scheme.lower() == "bearer" else request.cookies.get(self.cookie)):
            return None
        cause = _("open the link that the desk printed when it started; it has the token")
        refused = PlainTextResponse(cause, 401) if is_page else refusal(401, cause)
        refused.headers["WWW-Authenticate"] = "Bearer"
        return refused

    async def _body_of(self, request: Request) -> bytes | Response:
        is_upload = request.scope["path"] == UPLOADS
        stated = limits.UPLOAD_BYTES if is_upload else limits.BODY_BYTES
        most = stated * 4 // 3 + limits.BODY_BYTES if is_upload else stated  # Files come in base 64.
        too_large = refusal(413, _("this is larger than the limit of {limit} MiB", limit=stated // 2**20))
        if int(request.headers.get("content-length", 0)) > most:
            return too_large
        body = bytearray()
        while True:
            message = await request.receive()
            body += message.get("body", b"")
            if len(body) > most:
                return too_large
            if message["type"] == "http.disconnect":
                return Response(status_code=400)
            if not message.get("more_body"):
                return bytes(body)


def _replaying(body: bytes, receive: Receive) -> Receive:
    messages: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return messages.pop() if messages else await receive()

    return replay
