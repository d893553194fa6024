"""Alembic's entry point. `service.db.migrate` supplies the connection and owns the transaction."""

from alembic import context

from service.db.models import Base

context.configure(connection=context.config.attributes["connection"], target_metadata=Base.metadata)
context.run_migrations()
