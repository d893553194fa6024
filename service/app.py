"""The FastAPI application, and the server that runs it."""

import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

import anyio
import uvicorn
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service.discovery import resource_modules
from service.jobs.sweeper import Sweeper
from service.jobs.waiting import JobWatcher
from service.logs import configure_logging
from service.settings import SOFTWARE_VERSION, get_settings, settings_or_exit
from service.web import specification
from service.web.errors import install_error_handlers
from service.web.middleware import RequestMiddleware

DESCRIPTION = """Claims reserving for non-life insurers. Post registers as a snapshot, ask for a fit, wait for
its job, and read the reserves. Errors are `application/problem+json` with a stable `code`."""


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    settings = get_settings()
    app.state.connection_slots = anyio.Semaphore(settings.database_connections)
    app.state.upload_slots = anyio.Semaphore(settings.concurrent_uploads)
    # Each request with a connection must find a thread, with some left for those without.
    anyio.to_thread.current_default_thread_limiter().total_tokens = settings.database_connections + 30
    app.state.watcher = JobWatcher()
    app.state.sweeper = Sweeper()
    app.state.sweeper.start()
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(app.state.watcher.run)
        yield
        tasks.cancel_scope.cancel()
    app.state.sweeper.stop()


def create_app(*, keyless: bool = False) -> FastAPI:
    """`keyless` lets in callers on this machine until the first API key is made."""
    app = FastAPIOffline(
        title="qED reserving",
        version=SOFTWARE_VERSION,
        description=DESCRIPTION,
        redoc_url=None,
        lifespan=_lifespan,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.keyless = keyless
    app.add_middleware(RequestMiddleware)
    install_error_handlers(app)
    for module in resource_modules("routes"):
        if hasattr(module, "router"):
            app.include_router(module.router)
    generate = app.openapi
    app.openapi = cache(lambda: specification.complete(generate()))  # type: ignore[method-assign]
    return app


def run_api(listener: socket.socket, *, keyless: bool = False) -> None:
    """Serve until SIGINT or SIGTERM."""
    configure_logging(settings_or_exit().log_level)
    config = uvicorn.Config(
        create_app(keyless=keyless),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=2 if keyless else 20,
    )
    uvicorn.Server(config).run([listener])
