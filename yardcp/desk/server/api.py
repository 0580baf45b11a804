"""The routes that programs use. Those of the page are in `page_routes`."""

import json
from typing import Any, Literal

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field, StrictBool, StrictInt

from yardcp.desk.board import Board
from yardcp.desk.core import Stale
from yardcp.desk.served import ServedDesk
from yardcp.desk.server.guard import refusal
from yardcp.desk.server.page_routes import page_routes
from yardcp.desk.store.file import StoreError
from yardcp.files.json_files import as_data
from yardcp.files.tables.columns import ORDERS
from yardcp.model.errors import InputError, spell_location
from yardcp.model.language import _, language
from yardcp.version import __version__
from yardcp.views.reports import plan_report
from yardcp.views.shift import Shift

_REFUSALS: dict[int | str, dict[str, Any]] = {
    401: {"description": "No token"},
    403: {"description": "Another site's Origin, or a foreign Host"},
    409: {"description": "An old revision"},
    413: {"description": "Too large"},
    507: {"description": "The store cannot be written"},
}

_described_token = HTTPBearer(auto_error=False)  # For the description alone: the guard has checked it.


class Seen(BaseModel):
    revision: StrictInt = Field(description="The last that the caller saw.")


class At(Seen):
    now: StrictInt = Field(description="Time units from the shift's start.")


class Told(At):
    news: list[dict[str, Any]] = Field(
        description='Each names a "batch", a "train" or a "closure", and has "set", "cancel", "absent" or "pull_off".'
    )


class Listed(At):
    batches: list[dict[str, Any]] = Field(description="The whole list, as in yardcp/1.")
    cancel_missing: StrictBool = Field(default=False, description="Cancels the unfinished batches that it lacks.")


class Shown(BaseModel):
    revision: int
    now: int
    instance: dict[str, Any] | None = Field(description="Today's, as yardcp/1.")
    orders: dict[str, Any] | None = Field(description="Those last issued, as yardcp-plan/1.")
    proposal: dict[str, Any] | None = Field(description="A plan that has not been issued.")
    trouble: str | None = Field(default=None, description="Only if what the store holds cannot be followed or planned.")


class Revised(Shown):
    missing: list[str] = Field(description="The batches that the list lacks, and that have not finished.")


def _json(data: object) -> Response:
    return Response(json.dumps(data, separators=(",", ":")), media_type="application/json")


def application(desk: ServedDesk) -> FastAPI:
    app = FastAPI(title="yardcp desk", version=__version__, docs_url=None, redoc_url=None, redirect_slashes=False)
    app.include_router(_api_routes(desk), prefix="/api", responses=_REFUSALS, dependencies=[Depends(_described_token)])
    app.include_router(page_routes(desk), include_in_schema=False)

    @app.exception_handler(InputError)
    async def refused(_request: Request, error: InputError) -> Response:
        return refusal(409 if isinstance(error, Stale) else 507 if isinstance(error, StoreError) else 422, str(error))

    @app.exception_handler(RequestValidationError)
    async def malformed(_request: Request, error: RequestValidationError) -> Response:
        return refusal(422, "\n".join(f"{spell_location(one['loc'])}: {one['msg']}" for one in error.errors()[:20]))

    return app


def _api_routes(desk: ServedDesk) -> APIRouter:
    routes, last = APIRouter(), dict[tuple[int, int], bytes]()

    def shown() -> Response:
        board: Board = desk.board
        key = board.version, board.now
        body = last.get(key)
        if body is None:
            parts = {"instance": board.instance, "orders": board.orders, "proposal": board.proposal}
            data: dict[str, Any] = {name: part and as_data(part) for name, part in parts.items()}
            data |= {"trouble": board.trouble} if board.trouble else {}
            body = bytes(_json({"revision": board.revision, "now": board.now} | data).body)
            last.clear()
            last[key] = body
        return Response(body, media_type="application/json")

    @routes.get("/shift", response_model=Shown)
    def shift() -> Response:
        """The shift as it stands."""
        return shown()

    @routes.post("/news", response_model=Shown)
    def news(told: Told) -> Response:
        """Store the news, and propose a plan."""
        desk.tell(told.news, told.now, revision=told.revision)
        return shown()

    @routes.post("/revise", response_model=Revised)
    def revise(given: Listed) -> Response:
        """Store how a whole list of batches differs from the last one, as news, and propose a plan."""
        missing = desk.revise(given.batches, given.now, revision=given.revision, cancel_missing=given.cancel_missing)
        return _json(json.loads(bytes(shown().body)) | {"missing": missing})

    @routes.post("/try")
    def try_news(told: Told) -> Response:
        """Give the proposal that the news would bring, and store nothing."""
        return _json({"proposal": as_data(desk.try_news(told.news, told.now, revision=told.revision))})

    @routes.post("/issue", response_model=Shown)
    def issue(seen: Seen) -> Response:
        """The proposal becomes the orders."""
        desk.issue(revision=seen.revision)
        return shown()

    @routes.post("/undo", response_model=Shown)
    def undo(seen: Seen) -> Response:
        """Take back the last news, issue or hand-over that is not undone yet."""
        desk.undo(revision=seen.revision)
        return shown()

    @routes.post("/handover", response_model=Shown)
    def hand_over(at: At) -> Response:
        """Begin the next shift at `now`."""
        desk.hand_over(at.now, revision=at.revision)
        return shown()

    @routes.get("/log")
    def log() -> Response:
        """Every entry since the first instance, with the time at which it was made."""
        return _json(desk.log())

    @routes.get("/figures")
    def figures() -> Response:
        """An object for each shift, oldest first, from the past as it is now known."""
        return _json(desk.figures())

    @routes.get("/orders.{kind}", response_class=Response)
    def orders(kind: Literal["xlsx", "csv", "html"]) -> Response:
        """The orders last issued, as a table or a report."""
        issued = desk.board.issued()
        if issued is None:
            raise InputError(_("No orders have been issued yet."))
        saved_as = {"Content-Disposition": f'attachment; filename="{ORDERS.title(language())}.{kind}"'}
        return Response(
            plan_report(Shift(*issued), f".{kind}"), media_type="application/octet-stream", headers=saved_as
        )

    return routes
