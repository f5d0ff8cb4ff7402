"""The `influxdb` table."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import field_validator, model_validator

from linewatch.site.fields import LocalPath, Name, Secret, Table, quantity

_NEEDED = {1: ("database",), 2: ("org", "bucket"), 3: ("database",)}
_OPTIONAL = {1: ("retention_policy", "username", "password"), 2: ("token",), 3: ("token",)}


class InfluxSettings(Table):
    url: str
    version: Literal[1, 2, 3]
    database: Name | None = None
    retention_policy: Name | None = None
    username: Name | None = None
    password: Secret | None = None
    org: Name | None = None
    bucket: Name | None = None
    token: Secret | None = None
    ca_certificate: LocalPath | None = None
    timeout: Annotated[float, quantity("duration", "1 s", "10 min")] = 20.0

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str) -> str:
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
        except ValueError:
            usable = False
        if not usable or not url.isprintable() or " " in url:
            raise ValueError('is not an HTTP address: write it like "http://127.0.0.1:8086"')
        if "@" in parts.netloc or parts.query or parts.fragment:
            raise ValueError("holds a login or a query: give the address alone, and a secret in `password` or `token`")
        return url.rstrip("/")

    @model_validator(mode="after")
    def _keys_fit_the_version(self) -> Self:
        own = _NEEDED[self.version] + _OPTIONAL[self.version]
        versioned = {key for table in (_NEEDED, _OPTIONAL) for keys in table.values() for key in keys}
        mends = [f"add `{key}`" for key in _NEEDED[self.version] if getattr(self, key) is None]
        mends += [f"remove `{key}`" for key in sorted(versioned - set(own)) if getattr(self, key) is not None]
        if mends:
            raise ValueError(f"InfluxDB {self.version} takes {', '.join(own)}: {', '.join(mends)}")
        if (self.username is None) != (self.password is None):
            raise ValueError("`username` and `password` go together: give both or neither")
        return self
