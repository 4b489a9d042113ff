"""Refusals that have a status code of their own on the wire, but which no backend's caller tells apart."""

from s3gw.neofs.errors import Refused


class BadRequest(Refused):
    pass


class BadSignature(Refused):
    pass


class TokenNotFound(Refused):
    pass


class ContainerLocked(Refused):
    pass


class NoExtendedAcl(Refused):
    pass


class NoPolicyRule(Refused):
    """Only a rule of FrostFS's Access Policy Engine could allow the call."""
