"""Code from users: loading it, shipping it to workers, fingerprinting it and checking it."""
