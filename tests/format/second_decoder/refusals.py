"""Why the decoder refuses its input. Any other exception is a fault of the decoder itself."""


class Refusal(Exception):
    """Its text names the rule that the input breaks."""


class NotLzlfs(Refusal):
    """A frame should start here, and none does."""


class Truncated(Refusal):
    """The file ends inside a frame."""


class Corrupt(Refusal):
    """The input breaks a rule of the pages."""


class Unsupported(Refusal):
    """The input has a number that the pages do not define."""


class WrongReference(Refusal):
    """The frame is a patch against other bytes."""


def require(rule: object, cause: str) -> None:
    if not rule:
        raise Corrupt(cause)


def require_defined(is_defined: bool, field: str, number: int) -> None:
    if not is_defined:
        raise Unsupported(f"{field} {number}")
