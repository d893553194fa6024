"""IFRS 17: measurements of the liability for incurred claims, and the movements between them."""
