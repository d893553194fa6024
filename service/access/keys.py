"""API keys. A secret has 256 random bits, so a plain SHA-256 hash of it cannot be searched."""

import hashlib
import secrets
from enum import StrEnum
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.db.models import ApiKey
from service.problems import not_found


class Role(StrEnum):
    READ = "read"
    WRITE = "write"


def _hash(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def create_key(session: Session, name: str, role: str) -> tuple[ApiKey, str]:
    """The stored key and its secret, which cannot be recovered later."""
    secret = f"qed_{secrets.token_urlsafe(32)}"
    key = ApiKey(name=name, role=Role(role).value, secret_hash=_hash(secret))
    session.add(key)
    session.flush()
    return key, secret


def find_key(session: Session, secret: str) -> ApiKey | None:
    """The key with this secret, unless it is revoked."""
    return session.scalar(select(ApiKey).filter_by(secret_hash=_hash(secret), revoked_at=None))


def list_keys(session: Session) -> list[ApiKey]:
    return list(session.scalars(select(ApiKey).order_by(ApiKey.created_at)))


def any_key_was_made(session: Session) -> bool:
    return session.scalar(select(ApiKey.id).limit(1)) is not None


def revoke_key(session: Session, key_id: UUID) -> None:
    """The row stays, because the record of writes points to it."""
    key = session.get(ApiKey, key_id)
    if key is None:
        raise not_found("key", key_id)
    if key.revoked_at is None:
        key.revoked_at = func.now()
