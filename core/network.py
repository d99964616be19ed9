"""Reaching other machines from a department's network, which may have a proxy and a root certificate of its own."""

import os
import ssl
import urllib.request

import truststore


def system_trust() -> ssl.SSLContext:
    """The certificates that the computer's browser trusts, and not only those that came with Python."""
    return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def is_untrusted(error: BaseException | None) -> bool:
    """Whether a connection failed on the server's certificate."""
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


def spare_loopback() -> None:
    """Keep calls to this machine from any proxy.

    Once `no_proxy` is set, Python no longer asks Windows or macOS for theirs, so those are copied first.
    """
    if proxies := urllib.request.getproxies():
        proxies["no"] = ",".join(filter(None, [proxies.get("no"), "127.0.0.1"]))
        os.environ.update({f"{scheme}_proxy": address for scheme, address in proxies.items()})
