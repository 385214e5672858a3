"""The TOML plan, and building designs and models from it."""
