"""Decides whether a request may go on."""

import re
from uuid import UUID

from fastapi import Request
from starlette.datastructures import Headers

from service.access.keys import Role, any_key_was_made, find_key
from service.problems import Problem
from service.web.transactions import briefly

LOOPBACK_HOST = re.compile(r"(localhost|127(\.[0-9]{1,3}){3}|\[::1\])(:[0-9]+)?")


def _unauthorized(code: str, detail: str) -> Problem:
    return Problem(401, code, detail, headers={"WWW-Authenticate": "Bearer"})


async def authorize(request: Request) -> UUID | None:
    """The id of the caller's key, or None where none is needed. Raises 401 or 403."""
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        if request.app.state.keyless and not await briefly(any_key_was_made):
            return None
        raise _unauthorized("key_required", "Send `Authorization: Bearer KEY`. `qed keys create` makes a key.")
    key = await briefly(lambda session: find_key(session, secret.strip()))
    if key is None:
        raise _unauthorized("invalid_key", "This API key is unknown or has been revoked.")
    if key.role != Role.WRITE and request.method not in ("GET", "HEAD"):
        raise Problem(403, "read_only_key", "This API key may only read. Use a key with the write role.")
    return key.id


def refuse_foreign_sites(headers: Headers) -> None:
    """Keep pages in the user's browser from calling a keyless service, directly or by DNS rebinding."""
    host = headers.get("host", "").lower()
    advice = "To serve others, start with `qed serve --require-keys`."
    if not LOOPBACK_HOST.fullmatch(host):
        raise Problem(403, "foreign_host", f"Call this service as localhost or 127.0.0.1. {advice}")
    if headers.get("origin", f"http://{host}").lower() != f"http://{host}":
        raise Problem(403, "foreign_origin", f"Pages from other sites may not call this service. {advice}")
