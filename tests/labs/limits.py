import resource
from contextlib import contextmanager


@contextmanager
def file_size_limit(size):
    """Within this process only: a fresh interpreter would cut its own .pyc files short."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
