"""One real service for each pytest process, started when a test first asks for it."""

import pytest

pytest.register_assert_rewrite("tests.support")


def pytest_collection_modifyitems(items):
    """The short files of mathematics come last, so that the pytest processes end together."""
    items.sort(key=lambda item: item.path.parent.name == "reserving")


@pytest.fixture(scope="session")
def stack():
    from tests.support.service import own_service

    with own_service() as service:
        yield service


@pytest.fixture(scope="session")
def client(stack):
    from tests.support.service import client_of

    with client_of(stack) as client:
        yield client


@pytest.fixture(scope="session")
def database(stack):
    from service.db.sessions import connect

    engine = connect(stack.database_url)
    yield engine
    engine.dispose()
