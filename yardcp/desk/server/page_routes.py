"""The routes of the page. The server draws everything, so the page keeps no account of its own."""

import pkgutil
import threading
from functools import lru_cache
from typing import Any, Literal

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse
from pydantic import Base64Bytes, BaseModel, Field

from yardcp.desk.page import forms, uploads
from yardcp.desk.page.view import Tab, draw_ahead, shell_of_the_page, view_of
from yardcp.desk.served import ServedDesk
from yardcp.desk.server.guard import UPLOADS, refusal
from yardcp.model.language import Language, _, language

_FILES = {
    **dict.fromkeys(("desk.css", "main.js", "server.js", "dialogs.js", "dragging.js"), "yardcp.desk.page/static"),
    **dict.fromkeys(("page.css", "chart.css", "map.js"), "yardcp.views/assets"),
}


class Looking(BaseModel):
    tab: Tab = "timeline"
    page: int = Field(default=0, ge=-10_000, le=10_000)


class Filled(Looking):
    revision: int
    values: dict[str, str]
    is_trial: bool = False


class Issued(BaseModel):
    revision: int
    version: int


class Upload(BaseModel):
    name: str = Field(max_length=200)
    content: Base64Bytes


class Uploaded(BaseModel):
    revision: int
    files: dict[Literal["batches", "yard"], Upload]
    values: dict[str, str]
    is_trial: bool = False


def page_routes(desk: ServedDesk) -> APIRouter:
    routes, drawing = APIRouter(), threading.Lock()
    desk.before_showing(draw_ahead)

    def stamp() -> str:
        board = desk.board
        return f"{board.version} {board.now}"

    @lru_cache(maxsize=8)
    def drawn(_stamp: str, _lang: Language, tab: Tab, number: int) -> dict[str, Any]:
        board = desk.board
        html = view_of(board, desk.entries, tab, number)
        return {
            "stamp": f"{board.version} {board.now}",
            "revision": board.revision,
            "version": board.version,
            "html": html,
        }

    @routes.get("/")
    def shell() -> Response:
        return HTMLResponse(shell_of_the_page())

    @routes.get("/static/{name}")
    def static(name: str) -> Response:
        if name not in _FILES:
            return refusal(404, _("there is no such file"))
        package, folder = _FILES[name].split("/")
        kind = "text/css" if name.endswith(".css") else "text/javascript"
        return Response(pkgutil.get_data(package, f"{folder}/{name}"), media_type=kind)

    @routes.get("/page/stamp")
    async def changed() -> str:
        return stamp()

    @routes.get("/page/view")
    def view(tab: Tab = "timeline", page: int = 0) -> dict[str, Any]:
        with drawing:  # Browsers ask all at once after a change, and one drawing will do for them.
            return drawn(stamp(), language(), tab, max(-10_000, min(page, 10_000)))

    @routes.get("/page/form/{kind}")
    def form(kind: str, batch: str = "") -> dict[str, Any]:
        board = desk.board
        return {"revision": board.revision, "html": forms.dialog(board, kind, batch)}

    @routes.post("/page/form/{kind}")
    def filled(kind: str, given: Filled) -> dict[str, Any]:
        answers = forms.Answers(desk.board, given.values)
        if kind == "handover":
            desk.hand_over(answers.time("at", required=True) or 0, revision=given.revision)
            return {"doubts": answers.doubts}
        news = forms.news_from(kind, answers)
        if given.is_trial:
            board = desk.tried(news, answers.now, given.revision)
            return {"doubts": answers.doubts, "html": view_of(board, desk.entries, given.tab, given.page, news)}
        if kind == "pin":
            desk.pin(news, answers.now, given.revision)
        else:
            desk.tell(news, answers.now, revision=given.revision)
        return {"doubts": answers.doubts}

    @routes.post("/page/issue")
    def issue(given: Issued) -> None:
        desk.issue_as_shown(given.revision, given.version)

    @routes.post(UPLOADS)
    def files(given: Uploaded) -> dict[str, Any]:
        """The first shift, or more trains for this one. A trial only shows what was read."""
        board = desk.board
        reading = uploads.read(
            {role: (one.name, one.content) for role, one in given.files.items()}, given.values, board
        )
        if given.is_trial or reading.instance is None:
            return {"html": uploads.preview(reading)}
        if board.instance is None:
            desk.start(reading.instance)
        else:
            desk.tell(uploads.as_news(reading.instance), board.now, revision=given.revision)
        return {}

    return routes
