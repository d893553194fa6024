"""The API process of `qed serve`, on the listening socket that it inherits."""

import socket
import sys

from service.app import run_api

if __name__ == "__main__":
    descriptor, access = sys.argv[1:]
    run_api(socket.socket(fileno=int(descriptor)), keyless=access == "keyless")
