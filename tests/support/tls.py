"""Certificates for servers that the tests start."""

import ssl

from cryptography.hazmat.primitives.serialization import Encoding

from linewatch.opcua.certificates import own_identity


class Certificate:
    """A self-signed certificate in PEM files."""

    def __init__(self, folder, name, host="127.0.0.1"):
        self.path, self.key = folder / f"{name}.pem", folder / f"{name}.key"
        self.path.write_bytes(own_identity(folder, name, [host]).certificate.public_bytes(Encoding.PEM))

    def for_server(self):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(self.path, self.key)
        return context
