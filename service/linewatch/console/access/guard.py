"""What every request must pass before it reaches a route: other sites' pages are kept out, and sizes are bounded."""

import asyncio
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from linewatch.opcua.addresses import is_loopback

LARGEST_BODY = 32 * 1024  # bytes: the longest comment fits, with every character escaped
LONGEST_WAIT = 10.0  # seconds for a request to arrive

# plotly.js adds an empty style element and fills it by script.
_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY_STYLE}; img-src 'self'; "
        "connect-src 'self'; worker-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, loopback_names_only: bool) -> None:
        self._app, self._loopback_names_only = app, loopback_names_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            headers = Headers(scope=scope)
            if self._loopback_names_only:
                _check_host(headers)
            if scope["method"] not in ("GET", "HEAD"):
                _check_origin(headers)
                receive = await _buffered(headers, receive)
        except HTTPException as refusal:
            reply = JSONResponse({"error": refusal.detail}, refusal.status_code, {"Connection": "close"})
            await reply(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)


def _check_host(headers: Headers) -> None:
    """Another site can point its own name at 127.0.0.1 (DNS rebinding). With logins, it would lack the cookie."""
    if not is_loopback(_split("//" + headers.get("host", ""))[0]):
        raise HTTPException(403, "Without logins the console answers only to localhost and loopback addresses.")


def _check_origin(headers: Headers) -> None:
    """Browsers say where a request comes from. Scripts send neither header, and no page can make them."""
    if "sec-fetch-site" in headers:
        own = headers["sec-fetch-site"] == "same-origin"
    else:
        own = "origin" not in headers or _split(headers["origin"])[1] == headers.get("host", "").lower() != ""
    if not own:
        raise HTTPException(403, "Only the console's own page may send this request.")


def _split(url: str) -> tuple[str, str]:
    """The host, and the host with its port."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "", ""
    return parts.hostname or "", parts.netloc.lower()


async def _buffered(headers: Headers, receive: Receive) -> Receive:
    """Reads the whole body, and gives it again to the route."""
    body, more = b"", True
    try:
        async with asyncio.timeout(LONGEST_WAIT):
            while more:
                message = await receive()
                body, more = body + message.get("body", b""), message.get("more_body", False)
                if len(body) > LARGEST_BODY:
                    raise HTTPException(413, f"A request's body may have at most {LARGEST_BODY} bytes.")
    except TimeoutError:
        raise HTTPException(408, f"The request did not arrive within {LONGEST_WAIT:g} s.") from None
    # No other site's page can send this type without asking first, and the console never agrees.
    if body and headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "Send JSON, with the header Content-Type: application/json.")
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def receive_again() -> Message:
        return unread.pop() if unread else await receive()

    return receive_again
