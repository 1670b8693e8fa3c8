import pytest

from hyperrx.run.fast.threads import one_blas_thread


@pytest.fixture(autouse=True)
def _one_blas_thread():
    """On a busy machine, BLAS threads that wait for each other make the definitions crawl."""
    with one_blas_thread():
        yield
