"""Postgres: the tables, sessions, blobs and what rests on what."""
