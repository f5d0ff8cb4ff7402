"""TLS for the feeds that connect outwards."""

import ssl
from pathlib import Path

from linewatch.errors import InputError


def client_context(
    table: str, trust: Path | None, certificate: Path | None = None, private_key: Path | None = None
) -> ssl.SSLContext:
    """Checks the server's certificate and name. `table` says where in the site file the paths are from."""
    try:
        context = ssl.create_default_context(cafile=trust)
    except OSError as error:
        raise InputError(
            f"{table}.trust: {trust} cannot be used ({error.strerror}): give a PEM file of certificates"
        ) from None
    if certificate is not None:
        try:
            # With no password at all, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(certificate, private_key, password="")
        except OSError as error:
            raise InputError(
                f"{table}.certificate: {certificate} with {private_key} cannot be used ({error.strerror}): "
                "give a PEM certificate and its key, with no password on it"
            ) from None
    return context
