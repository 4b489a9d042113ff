"""An account's OpenID Connect providers.

One adds audiences, for this account's roles, to an issuer that the operator has listed. It makes no other issuer
trusted, and its URL is never fetched.
"""

from functools import partial

from s3gw.iam.actions.asking import Ask, Handler, tag_list
from s3gw.iam.entities import Provider
from s3gw.iam.errors import check_quota
from s3gw.iam.options import Issuer
from s3gw.iam.query import Result, Shape, moment, text_of

_URL = Shape(r"https?://[\w.:/~%\[\]-]{1,247}", "an https:// or http:// address with no query")
_AUDIENCE = text_of(255)
_MAX_AUDIENCES = 100
_MAX_THUMBPRINTS = 5


def _thumbprints(ask: Ask) -> list[str]:
    thumbprints = ask.parameters.members("ThumbprintList", text_of(40, 40))
    check_quota("ThumbprintsPerProvider", len(thumbprints), _MAX_THUMBPRINTS)
    return thumbprints


def _set_audiences(provider: Provider, audiences: list[str]) -> None:
    provider.audiences = list(dict.fromkeys(audiences))
    check_quota("ClientIdsPerProvider", len(provider.audiences), _MAX_AUDIENCES)


def _create(ask: Ask) -> Result:
    url = ask.parameters.text("Url", _URL)
    provider = ask.new(Provider, Issuer(url).name)
    provider.url, provider.thumbprints = url, _thumbprints(ask)
    _set_audiences(provider, ask.parameters.members("ClientIDList", _AUDIENCE))
    ask.account.add(provider)
    return {"OpenIDConnectProviderArn": provider.arn, "Tags": tag_list(provider)}


def _get(ask: Ask) -> Result:
    provider = ask.existing(Provider)
    return {
        "Url": provider.url.removeprefix("https://"),
        "ClientIDList": provider.audiences,
        "ThumbprintList": provider.thumbprints,
        "CreateDate": moment(provider.created),
        "Tags": tag_list(provider),
    }


def _list(ask: Ask) -> Result:
    ask.allow_on_all(Provider)
    providers = (ask.account.find(Provider, name) for name in sorted(ask.account.names(Provider)))
    return {"OpenIDConnectProviderList": [{"Arn": provider.arn} for provider in providers if provider]}


def _change_audience(is_wanted: bool, ask: Ask) -> None:
    provider, audience = ask.existing(Provider), ask.parameters.text("ClientID", _AUDIENCE)
    kept = [each for each in provider.audiences if is_wanted or each != audience]
    _set_audiences(provider, kept + [audience] * is_wanted)
    ask.account.save(provider)


def _update_thumbprints(ask: Ask) -> None:
    provider = ask.existing(Provider)
    provider.thumbprints = _thumbprints(ask)
    ask.account.save(provider)


ACTIONS: dict[str, Handler] = {
    "CreateOpenIDConnectProvider": _create,
    "GetOpenIDConnectProvider": _get,
    "ListOpenIDConnectProviders": _list,
    "DeleteOpenIDConnectProvider": lambda ask: ask.account.remove(ask.existing(Provider)),
    "AddClientIDToOpenIDConnectProvider": partial(_change_audience, True),
    "RemoveClientIDFromOpenIDConnectProvider": partial(_change_audience, False),
    "UpdateOpenIDConnectProviderThumbprint": _update_thumbprints,
}
