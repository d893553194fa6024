"""The API process of `qed serve`, on the listening socket that it inherits."""

import socket
import sys

from service.imports import lasting_imports

if __name__ == "__main__":
    with lasting_imports():
        from service.app import run_api

    descriptor, access = sys.argv[1:]
    run_api(socket.socket(fileno=int(descriptor)), keyless=access == "keyless")
