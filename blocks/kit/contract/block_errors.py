"""What a block raises. Messages give the cause and the remedy; the engine adds the place."""


class BlockError(ValueError):
    """A block's parameters or inputs cannot work, found before the run."""


class WidthError(BlockError):
    """Signals on `ports` do not fit; the engine adds their widths and the blocks that they come from."""

    def __init__(self, message: str, *ports: str) -> None:
        super().__init__(message)
        self.ports = ports


class Fault(Exception):
    """Raised in a kernel, with a literal message, to fail the run."""


class Finish(Exception):
    """Raised in a `check` kernel, with a literal message, to end the run early and well."""
