"""The HTTP service, its storage and its command line."""

import qed_released  # noqa: F401
