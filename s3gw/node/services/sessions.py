"""The keys that the node holds for clients which let it sign in their name. They do not outlive the process."""

from s3gw.lru import Lru
from s3gw.neofs.identity.keys import PrivateKey
from s3gw.neofs.ids import OwnerId
from s3gw.node.refusals import TokenNotFound
from s3gw.node.services.tokens import Grant

MAX_SESSIONS = 4096


class Sessions:
    """When there are too many, the one that was used least recently goes, and its client must open another."""

    def __init__(self, node_key: PrivateKey) -> None:
        self._node_key = node_key
        self._keys: Lru[OwnerId, tuple[PrivateKey, int]] = Lru(MAX_SESSIONS)

    def create(self, last_epoch: int) -> PrivateKey:
        key = PrivateKey.generate()
        self._keys.put(key.owner, (key, last_epoch))
        return key

    def key_for(self, grant: Grant, epoch: int) -> PrivateKey:
        for subject in grant.subjects:
            if (session := self._keys.get(subject)) is not None and epoch <= session[1]:
                return session[0]
        if self._node_key.owner in grant.subjects:
            return self._node_key
        raise TokenNotFound("session token not found")
