"""`python -m service.cli` is `qed`."""

from service.cli import main

if __name__ == "__main__":
    main()
