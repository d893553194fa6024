"""The HTTP service, its storage and its command line."""
