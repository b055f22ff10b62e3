"""The page's server. It answers only this machine, and only those who have its address."""

import asyncio
import secrets
import socket
from pathlib import Path

import uvicorn
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from ..base.errors import InputError, OptionError
from .handlers import HANDLERS, Asked
from .session import Session
from .state import for_page

_HOST = "127.0.0.1"
_MOST_BYTES = 2**20
_WAIT_SECONDS = 20
_POLL_SECONDS = 0.03
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        raise OptionError(f"`port={port}` cannot be used: {error.strerror}.") from error


class Server:
    def __init__(self, session: Session, listener: socket.socket) -> None:
        self._session, self._listener, self._token = session, listener, secrets.token_urlsafe(18)
        port = listener.getsockname()[1]
        self._hosts = {f"{_HOST}:{port}", f"localhost:{port}"}
        self.address = f"http://{_HOST}:{port}/{self._token}/"
        folder = Path(__file__).with_name("page")
        self._files = {file.name: file for file in folder.iterdir() if file.suffix in _TYPES}
        app = Starlette(routes=[Route("/{path:path}", self._guarded, methods=["GET", "POST"])])
        settings = uvicorn.Config(
            app, log_level="warning", lifespan="off", timeout_graceful_shutdown=2
        )
        self._uvicorn = uvicorn.Server(settings)

    def serve(self) -> None:
        """Until Ctrl+C or `stop`."""
        try:
            self._uvicorn.run([self._listener])
        except KeyboardInterrupt:
            pass
        finally:
            self._session.live.close()

    def stop(self) -> None:
        self._uvicorn.should_exit = True

    async def _guarded(self, request: Request) -> Response:
        token, slash, name = request.path_params["path"].partition("/")
        host = request.headers.get("host")
        response: Response
        if (
            host not in self._hosts
            or request.headers.get("origin", f"http://{host}") != f"http://{host}"
        ):
            response = PlainTextResponse("Only the labelling page itself may ask.", 403)
        elif not slash or not secrets.compare_digest(token.encode(), self._token.encode()):
            response = PlainTextResponse("Open the whole address that the command printed.", 403)
        else:
            try:
                response = await self._answer(request, name or "index.html")
            except InputError as error:
                response = JSONResponse({"error": for_page(str(error))}, 400)
            except ValidationError as error:
                response = JSONResponse({"error": error.errors()[0]["msg"]}, 400)
        response.headers.update(_HEADERS)
        return response

    async def _answer(self, request: Request, name: str) -> Response:
        if request.method != "POST" and (file := self._files.get(name)):
            return Response(file.read_bytes(), media_type=_TYPES[file.suffix])
        if (handler := HANDLERS.get((request.method, name))) is None:
            return PlainTextResponse("Not found.", 404)
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_BYTES:
                return JSONResponse({"error": "That request is too large."}, 413)
        asked = Asked(self._session, request.query_params, body)
        if name == "state" and "after" in request.query_params:
            await self._news(asked.number("after"))
        found = await run_in_threadpool(handler, asked)
        return await run_in_threadpool(JSONResponse, found)

    async def _news(self, version: int) -> None:
        """Wait until the state is another, be it through a tab, the training or a GIS."""
        for step in range(int(_WAIT_SECONDS / _POLL_SECONDS)):
            if self._session.version != version or self._uvicorn.should_exit:
                return
            if step % 30 == 29:
                await run_in_threadpool(self._session.notice_outside_edits)
            await asyncio.sleep(_POLL_SECONDS)
