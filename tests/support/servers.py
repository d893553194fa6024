"""PgBouncer, and Redis with TLS, on loopback ports for the length of a test. `.ci/run` installs both."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from sqlalchemy import make_url

from service.processes import Child
from tests.support.service import eventually


def program(name):
    """Its path. Without it the test is skipped, except in CI."""
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed.")
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def listens(port):
    with socket.socket() as caller:
        return caller.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def server(command, port, **popen):
    child = Child(Path(command[0]).name, list(map(str, command)), **popen)
    try:
        eventually(lambda: listens(port) or not child.alive)
        assert child.alive
        yield child
    finally:
        child.stop()


@contextmanager
def pgbouncer(database_url):
    """In transaction mode, before an embedded Postgres. Yields its port."""
    port, nobody = free_port(), pwd.getpwnam("nobody")
    user = {"user": nobody.pw_uid, "group": nobody.pw_gid} if os.geteuid() == 0 else {}  # It refuses to be root.
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder).chmod(0o755)
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(
            f"[databases]\npostgres = host={make_url(database_url).query['host']} user=qed\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 4\nserver_round_robin = 1\nlog_connections = 0\n"
        )
        settings.chmod(0o644)
        with server([program("pgbouncer"), settings], port, **user):
            yield port


@contextmanager
def tls_redis(folder):
    """Its certificate is for 127.0.0.1, from the authority `folder`/ca.pem. Yields its port."""

    def certificate(name, *options):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        command = [program("openssl"), "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.pem", *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    certificate("ca", "-addext", "keyUsage=keyCertSign")
    leaf = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
    certificate("broker", "-CA", "ca.pem", "-CAkey", "ca.key", *leaf)
    port = free_port()
    tls = ["--tls-port", port, "--tls-cert-file", "broker.pem", "--tls-key-file", "broker.key"]
    options = ["--bind", "127.0.0.1", "--port", 0, *tls, "--tls-auth-clients", "no", "--save", ""]
    with server([program("redis-server"), *options], port, cwd=folder, stdout=subprocess.DEVNULL):
        yield port
