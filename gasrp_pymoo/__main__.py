"""``python -m gasrp_pymoo`` is ``gasrp``."""

from gasrp_pymoo.cli import main

if __name__ == "__main__":
    main()
