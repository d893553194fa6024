"""QED_BROKER_URL, read once for both Celery and redis-py, which would each read its TLS options in their own way."""

import ssl
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, urlencode

_FILES = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")
_CHECKS = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_REQUIRED, "none": ssl.CERT_NONE}
_SWITCHES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class BrokerAddress:
    """`url` has no TLS options. `tls` holds them as redis-py's arguments, and is empty without TLS."""

    url: str
    tls: dict[str, Any]


def parse_broker_url(text: str) -> BrokerAddress:
    """The certificate and its host name are checked unless the URL says otherwise. Raises `ValueError`."""
    place, _, query = text.partition("?")
    options = dict(parse_qsl(query))
    given = {name: options.pop(name) for name in list(options) if name.startswith("ssl_")}
    if not text.startswith("rediss://"):
        if given:
            raise ValueError(f"{next(iter(given))} needs a URL that starts with rediss://.")
        return BrokerAddress(text, {})
    check = _CHECKS.get(given.pop("ssl_cert_reqs", "required").lower().removeprefix("cert_"))
    if check is None:
        raise ValueError("ssl_cert_reqs is required or none.")
    check_name = _SWITCHES.get(given.pop("ssl_check_hostname", "true").lower())
    if check_name is None:
        raise ValueError("ssl_check_hostname is true or false.")
    if unknown := [name for name in given if name not in _FILES]:
        raise ValueError(f"There is no option {unknown[0]}. The files are given as {', '.join(_FILES)}.")
    _check_files(given)
    tls = {"ssl_cert_reqs": check, "ssl_check_hostname": check_name and check != ssl.CERT_NONE, **given}
    return BrokerAddress(f"{place}?{urlencode(options)}" if options else place, tls)


def _check_files(files: dict[str, str]) -> None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if "ssl_ca_certs" in files:
            context.load_verify_locations(files["ssl_ca_certs"])
        if "ssl_certfile" in files:
            context.load_cert_chain(files["ssl_certfile"], files.get("ssl_keyfile"), password="")
    except OSError as error:
        raise ValueError(f"The certificates in {', '.join(files.values())} cannot be read: {error.strerror}.") from None
