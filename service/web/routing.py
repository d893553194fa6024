"""The steps that every route goes through, in order: key, query, body, idempotency, the route, commit."""

from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack
from typing import Any

from anyio.to_thread import run_sync
from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute

from service import logs
from service.db.models import Write
from service.web import idempotency
from service.web.bodies import read_body, with_size_limit
from service.web.guard import authorize
from service.web.queries import check_query, declared_parameters
from service.web.transactions import RequestTransaction

RouteHandler = Callable[[Request], Coroutine[Any, Any, Response]]


class PublicRoute(APIRoute):
    """A route that needs no key and has no body or transaction."""

    def get_route_handler(self) -> RouteHandler:
        run_route = super().get_route_handler()

        async def handle(request: Request) -> Response:
            check_query(request.query_params, declared_parameters(self.dependant))
            return await run_route(request)

        return handle


class ResourceRoute(APIRoute):
    def get_route_handler(self) -> RouteHandler:
        run_route = super().get_route_handler()
        parameters = declared_parameters(self.dependant)
        form_fields = getattr(self.endpoint, "form_fields", None)

        async def handle(request: Request) -> Response:
            request.state.key_id = key_id = await authorize(request)
            check_query(request.query_params, parameters)
            key = idempotency.idempotency_key(request)
            request = with_size_limit(request, upload=form_fields is not None)
            async with AsyncExitStack() as cleanup:
                request.state.body = await read_body(request, form_fields, cleanup)
                if form_fields is not None:
                    await cleanup.enter_async_context(request.app.state.upload_slots)
                request.state.transaction = RequestTransaction(request.app.state.connection_slots, key_id)
                cleanup.push_async_callback(request.state.transaction.close)
                if request.method in ("GET", "HEAD"):
                    return await run_route(request)
                return await _write(request, run_route, key)

        return handle


async def _write(request: Request, run_route: RouteHandler, key: str | None) -> Response:
    transaction: RequestTransaction = request.state.transaction
    attempt = None
    if key is not None:
        fingerprint = await run_sync(idempotency.fingerprint, request, request.state.body)
        attempt = idempotency.Attempt(str(transaction.key_id or ""), key, fingerprint)
        if (answer := await idempotency.earlier_answer(transaction, attempt)) is not None:
            return answer
    response = await run_route(request)
    if response.status_code >= 400:
        return response
    session = await transaction.session()
    if attempt is not None:
        idempotency.remember(session, attempt, response)
    session.add(
        Write(
            key_id=transaction.key_id,
            request_id=logs.request_id.get(),
            method=request.method,
            path=request.scope["path"],
            location=response.headers.get("location"),
        )
    )
    await transaction.commit()
    if response.status_code == 202:
        request.app.state.sweeper.nudge()
    return response


def resource_router(prefix: str, tag: str) -> APIRouter:
    """The router of a resource, such as `resource_router("/v1/fits", "Fits")`."""
    return APIRouter(prefix=prefix, tags=[tag], route_class=ResourceRoute)
