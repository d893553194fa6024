"""The console: static files that call /v1 from a browser."""
