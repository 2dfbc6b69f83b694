"""S3 on loopback."""

import urllib.request
from contextlib import contextmanager

from moto.server import ThreadedMotoServer


@contextmanager
def bucket(name):
    """Yield the endpoint of a server that has one empty bucket."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        # All the servers of one process share their contents.
        for path, method in (("moto-api/reset", "POST"), (name, "PUT")):
            request = urllib.request.Request(f"{endpoint}/{path}", method=method)
            urllib.request.urlopen(request).close()
        yield endpoint
    finally:
        server.stop()
