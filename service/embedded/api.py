"""The API process of `qed serve`, on the listening socket that it inherits."""

import os
import socket
import sys

from service.imports import lasting_imports
from service.processes import ONE_BLAS_THREAD

if __name__ == "__main__":
    os.environ.update(ONE_BLAS_THREAD)
    with lasting_imports():
        from service.app import run_api

    descriptor, access = sys.argv[1:]
    run_api(socket.socket(fileno=int(descriptor)), keyless=access == "keyless")
