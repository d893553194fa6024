"""A simulated book to try the service on."""
