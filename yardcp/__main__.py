"""Starts the command. A small shift is solved in less time than Python takes to start and stop, so that is trimmed."""

import gc
import os


def main() -> None:
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # Looking for them reads every installed package.
    gc.disable()  # What is imported lives until the end, and need never be searched for garbage.
    from yardcp import cli

    gc.freeze()
    gc.enable()
    try:
        cli.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
