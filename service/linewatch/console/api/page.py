"""The operator page's own files. They hold nothing of the site, but for the schematic, which needs a login."""

import asyncio
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import FileResponse

from linewatch.console.api.replies import reply
from linewatch.console.api.session import Door
from linewatch.console.assets import STATIC, plotly_script
from linewatch.site.model import Site

# Stated here, as a browser refuses a module of the wrong type and some systems' tables are wrong.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def page_routes(site: Site, door: Door) -> APIRouter:
    router = APIRouter()
    files = {path.relative_to(STATIC).as_posix(): path for path in STATIC.rglob("*") if path.suffix in _TYPES}
    files["plotly.js"] = plotly_script()

    @cache
    def laying_out() -> asyncio.Task[object]:
        return asyncio.create_task(asyncio.to_thread(layout))

    def layout() -> object:
        from linewatch.console.schematic.layout import lay_out  # scipy is slow to import

        return lay_out(site.network)

    @router.api_route("/", methods=["GET", "HEAD"])
    async def index(request: Request) -> Response:
        return _serve(request, files["index.html"])

    @router.get("/page/schematic", dependencies=[Depends(door.admit)])
    async def schematic() -> Response:
        return reply(await asyncio.shield(laying_out()))

    @router.get("/page/{name:path}")
    async def file(request: Request, name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return _serve(request, files[name])

    return router


def _serve(request: Request, path: Path) -> Response:
    """The browser keeps a copy, and asks each time whether it is still current."""
    found = path.stat()
    headers = {"ETag": f'"{found.st_mtime_ns:x}-{found.st_size:x}"', "Cache-Control": "no-cache"}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return FileResponse(path, headers=headers, media_type=_TYPES[path.suffix])
