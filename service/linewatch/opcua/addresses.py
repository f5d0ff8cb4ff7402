"""Addresses of servers and of nodes. Nothing here imports asyncua, which is slow to load."""

import base64
import binascii
import re
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import unquote
from uuid import UUID

PLANT_NAMESPACE = "urn:linewatch:plant"
STANDARD_NAMESPACE = "http://opcfoundation.org/UA/"

Identifier = int | str | UUID | bytes

_NODE_ID = re.compile(r"(?:nsu=(?P<namespace>[^;]+);)?(?P<kind>[isgb])=(?P<identifier>.+)", re.DOTALL)


class NodeAddress(NamedTuple):
    """A node id by namespace URI, which unlike a namespace index survives a restart of the server."""

    namespace: str
    identifier: Identifier

    def __str__(self) -> str:
        namespace = self.namespace.replace("%", "%25").replace(";", "%3B")
        if isinstance(self.identifier, bytes):
            return f"nsu={namespace};b={base64.b64encode(self.identifier).decode()}"
        kind = {int: "i", str: "s", UUID: "g"}[type(self.identifier)]
        return f"nsu={namespace};{kind}={self.identifier}"


def parse_node_id(text: str) -> NodeAddress:
    """Reads `nsu=URI;s=NAME` and its like. Raises a ValueError that says how to mend it."""
    found = _NODE_ID.fullmatch(text)
    if not found:
        cause = "uses a namespace index, which can change" if text.startswith("ns=") else "is not a node id"
        raise ValueError(f'{text[:80]!r} {cause}: write it like "nsu=urn:plant;s=PT-100", as `linewatch browse` does')
    try:
        namespace = unquote(found["namespace"] or STANDARD_NAMESPACE)
        return NodeAddress(namespace, _identifier(found["kind"], found["identifier"]))
    except (ValueError, binascii.Error):
        wanted = {"i": "a whole number below 2³²", "g": "a GUID", "b": "base64 text"}[found["kind"]]
        raise ValueError(f"{text[:80]!r} needs {wanted} after {found['kind']}=") from None


def _identifier(kind: str, text: str) -> Identifier:
    if kind == "i":
        if not 0 <= int(text) < 2**32:
            raise ValueError(text)
        return int(text)
    if kind == "b":
        return base64.b64decode(text, validate=True)
    return UUID(text) if kind == "g" else text


def address_of(tag: str, node_id: str) -> NodeAddress:
    """Where an instrument is, given its `opcua` key, which may be empty."""
    return parse_node_id(node_id) if node_id else NodeAddress(PLANT_NAMESPACE, tag)


def is_loopback(host: str) -> bool:
    """Whether a name or address can only mean this machine. No name is looked up."""
    try:
        return ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def server_url(host: str, port: int) -> str:
    return f"opc.tcp://[{host.strip('[]')}]:{port}" if ":" in host else f"opc.tcp://{host}:{port}"
