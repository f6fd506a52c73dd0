"""The Python calls behind the commands. `pandalus` exports the public ones."""
