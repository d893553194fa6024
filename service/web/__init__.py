"""What every route shares: checks, transactions, idempotency, paging and errors."""
