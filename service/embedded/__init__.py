"""`qed serve`: the whole service from one folder, on embedded Postgres and Valkey."""
