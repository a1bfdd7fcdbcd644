"""The base of every error that is the input's fault rather than the program's."""

from arabseg_gui.core.messages import Message


class ArabsegError(Exception):
    """An error that the input causes. Its message names the cause and is fit to show to the user.

    It takes the arguments of a `Message`, and `str(error)` is that message:

    `raise ArabsegError("{name} cannot be saved: {cause}", name=path.name, cause=error)`
    """

    def __init__(self, *args: object, **values: object) -> None:
        if len(args) == 1 and isinstance(args[0], str):
            # The one argument is a template, so fill it in with the values.
            args = (Message(args[0], **values),)  # type: ignore[arg-type]
        super().__init__(*args)

    def __str__(self) -> str:
        if len(self.args) == 1 and isinstance(self.args[0], Message):
            return self.args[0]  # the Message itself and not a plain copy, so that it can be translated
        return super().__str__()


class Cancelled(ArabsegError):
    """The error that a `Task` raises to stop long work."""
