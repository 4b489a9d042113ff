"""What a backend raises, whatever its dialect or transport."""


class NeoFsError(Exception):
    """A call failed. The message is fit for a log: it holds no key and no token."""


class Unavailable(NeoFsError):
    """No node gave an answer. A write that ends this way may have taken effect, or may yet."""


class Unlistable(Unavailable):
    """An account's containers cannot be listed for as long as it has so many. Each of them still works."""


class UnderMaintenance(Unavailable):
    """The node is being serviced, or has passed on the answer of a peer that is."""


class PolicyUnmet(Unavailable):
    """The network map has too few nodes for the container's placement policy."""


class NoQuorum(Unavailable):
    """So many of a container's nodes may be away that an acknowledged object could lie on none of the others."""


class Undeletable(Unavailable):
    """Nodes take no tombstone for this object while one of their peers is away."""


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


class RentUnpaid(InsufficientFunds):
    """The container takes no more objects, and its nodes will erase it within about three epochs."""


class NodeTooOld(Refused):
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
