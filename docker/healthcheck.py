"""The image's health check: exits with 0 if the gateway in this container is ready."""

import os
import sys
from http.client import HTTPConnection

host, _, port = os.environ["S3GW_ADMIN_LISTEN"].rpartition(":")
host = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "[::]": "::1"}.get(host, host.strip("[]"))
try:
    connection = HTTPConnection(host, int(port), timeout=5)
    connection.request("GET", "/readyz")
    response = connection.getresponse()
except OSError as error:
    sys.exit(f"no answer: {error}")
print(response.read().decode().strip())
sys.exit(response.status != 200)
