import pytest

from tests.support.objects import unique_name


@pytest.fixture
async def container(backend):
    return await backend.create_container(unique_name(), {"Name": "test"})


@pytest.fixture
def cid(container):
    return container.id
