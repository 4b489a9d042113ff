"""What a backend raises, whatever its dialect or transport."""


class NeoFsError(Exception):
    """A call failed. The message is fit for a log: it holds no key and no token."""


class Unavailable(NeoFsError):
    """No node gave an answer. A write that ends this way may have taken effect, or may yet."""


class Unlistable(Unavailable):
    """An account's containers cannot be listed for as long as it has so many. Each of them still works."""


class Corrupt(NeoFsError):
    """A node answered with something that fails a check: a wrong header, hash or byte count."""


class Refused(NeoFsError):
    """A node turned the request down, and would do so again."""


class AccessDenied(Refused):
    pass


class TokenExpired(Refused):
    pass


class InsufficientFunds(Refused):
    pass


class QuotaExceeded(Refused):
    pass


class ContainerNotFound(Refused):
    pass


class NameTaken(Refused):
    pass


class ObjectNotFound(Refused):
    pass


class ObjectRemoved(ObjectNotFound):
    """The object has a tombstone that is still alive."""


class ObjectLocked(Refused):
    pass


class OutOfRange(Refused):
    pass
