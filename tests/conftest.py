"""One real service for each pytest process, started when a test first asks for it."""

import pytest

pytest.register_assert_rewrite("tests.support")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A service is costly, so only two processes start the shared one. The mathematics comes last, to even them out."""
    sharing = sorted({item.path for item in items if "stack" in item.fixturenames})
    items.sort(key=lambda item: ("stack" not in item.fixturenames, item.path.parent.name == "reserving"))
    for item in items:
        group = (
            f"stack{2 * sharing.index(item.path) // len(sharing)}" if "stack" in item.fixturenames else item.path.stem
        )
        item.add_marker(pytest.mark.xdist_group(group))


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
