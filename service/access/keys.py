"""API keys. A secret has 256 random bits, so a plain SHA-256 hash of it cannot be searched."""

import hashlib
import secrets
from enum import StrEnum
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.db.models import ApiKey
from service.problems import not_found

# Plain SQL, since every request asks one of them.
KEY_QUERY = "SELECT id, role FROM api_keys WHERE secret_hash = %(secret_hash)s AND revoked_at IS NULL"
ANY_KEY_QUERY = "SELECT 1 FROM api_keys LIMIT 1"


class Role(StrEnum):
    """A read key may GET. A write key may also POST and DELETE."""

    READ = "read"
    WRITE = "write"


def hash_secret(secret: str) -> str:
    """What is stored in place of a secret."""
    return hashlib.sha256(secret.encode()).hexdigest()


def create_key(session: Session, name: str, role: str) -> tuple[ApiKey, str]:
    """The stored key and its secret, which cannot be recovered later."""
    secret = f"qed_{secrets.token_urlsafe(32)}"
    key = ApiKey(name=name, role=Role(role).value, secret_hash=hash_secret(secret))
    session.add(key)
    session.flush()
    return key, secret


def list_keys(session: Session) -> list[ApiKey]:
    """Oldest first, the revoked ones too."""
    return list(session.scalars(select(ApiKey).order_by(ApiKey.created_at)))


def revoke_key(session: Session, key_id: UUID) -> None:
    """The row stays, because the record of writes points to it."""
    key = session.get(ApiKey, key_id)
    if key is None:
        raise not_found("key", key_id)
    if key.revoked_at is None:
        key.revoked_at = func.now()
